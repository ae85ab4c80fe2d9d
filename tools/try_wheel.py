"""Build the wheel, install it far from the checkout, and reproduce everything from it."""

import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def main() -> None:
    with tempfile.TemporaryDirectory(prefix="une équation ") as folder:
        place = Path(folder)

        def run(*command: str | Path, cwd: Path = place) -> None:
            subprocess.run(command, cwd=cwd, check=True)

        run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", place, cwd=ROOT)
        run(sys.executable, "-m", "venv", "venv")
        (wheel,) = place.glob("*.whl")
        scripts = place / "venv" / "bin"
        run(
            scripts / "python", "-m", "pip", "install", "-q", "-c", ROOT / "requirements.txt", wheel
        )
        if not any(place.glob("venv/lib/*/site-packages/wavepaper/py.typed")):
            sys.exit("the wheel lacks py.typed")
        run(scripts / "wavepaper", "run")
        run(scripts / "wavepaper", "copy", "your_problem", "mine.ipynb")
        run(scripts / "wavepaper", "run", "mine.ipynb", "-p", "b", "10")
        made, stored = (
            {path.relative_to(root) for path in root.glob("figures/*/*.png")}
            for root in (place / "out", ROOT)
        )
        if stored - made:
            sys.exit(f"the wheel did not make {sorted(map(str, stored - made))}")


if __name__ == "__main__":
    main()
