"""Execute one notebook with papermill. The runner starts this script in a process of its own."""

import json
import sys
from typing import Any

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager


class OwnKernel(AsyncKernelManager):
    """Starts this environment's Python, whatever kernels the user has registered."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options, kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))


def main(source: str, target: str, values: str) -> None:
    # An optional URL checker that JupyterLab installs; jsonschema would spend a second loading it.
    sys.modules["rfc3987_syntax"] = None  # type: ignore[assignment]
    import papermill

    papermill.execute_notebook(
        source,
        target,
        json.loads(values),
        kernel_name="python3",
        progress_bar=False,
        kernel_manager_class=OwnKernel,
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
