"""Build the wheel, install it far from the checkout, and reproduce everything from it."""

import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def main() -> None:
    with tempfile.TemporaryDirectory(prefix="une équation ") as folder:
        place = Path(folder)

        def run(*command: str | Path, cwd: Path = place) -> None:
            subprocess.run(command, cwd=cwd, check=True)

        source = place / "source"
        shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "out", "figures"))
        for litter in "notebooks/a.failed.ipynb", "notebooks/.ipynb_checkpoints/a.ipynb":
            (source / litter).parent.mkdir(exist_ok=True)
            (source / litter).touch()
        run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", place, cwd=source)
        run(sys.executable, "-m", "venv", "venv")
        (wheel,) = place.glob("*.whl")
        if any("/a." in name for name in zipfile.ZipFile(wheel).namelist()):
            sys.exit("the wheel holds a checkpoint or a failed notebook")
        scripts = place / "venv" / "bin"
        run(
            scripts / "python", "-m", "pip", "install", "-q", "-c", ROOT / "requirements.txt", wheel
        )
        if not any(place.glob("venv/lib/*/site-packages/wavepaper/py.typed")):
            sys.exit("the wheel lacks py.typed")
        run(scripts / "wavepaper", "run")
        run(scripts / "wavepaper", "copy", "your_problem", "mine.ipynb")
        run(scripts / "wavepaper", "run", "mine.ipynb", "-p", "b", "10", "--html")
        made, stored = (
            {path.relative_to(root) for path in root.glob("figures/*/*.png")}
            for root in (place / "out", ROOT)
        )
        if stored - made:
            sys.exit(f"the wheel did not make {sorted(map(str, stored - made))}")


if __name__ == "__main__":
    main()
