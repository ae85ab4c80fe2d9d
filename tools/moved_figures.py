"""Write a page that sets each figure that moved beside its stored version.

Usage: python tools/moved_figures.py STORED NEW TARGET
"""

import html
import shutil
import sys
from pathlib import Path
from urllib.parse import quote

from wavepaper.report import records


def main(stored: Path, new: Path, target: Path) -> None:
    if not new.is_dir():
        sys.exit(f"{new} does not exist; run `make reproduce` first")
    shutil.rmtree(target, ignore_errors=True)
    target.mkdir(parents=True)
    names = {path.relative_to(side) for side in (stored, new) for path in side.glob("*/*.png")}
    not_run = {name.parent for name in names if not (new / name.parent).is_dir()}
    sections = []
    for name in sorted(name for name in names if name.parent not in not_run):
        data = [(side / name).with_suffix(".json") for side in (stored, new)]
        if all(path.exists() for path in data):
            changes = records.figure_departures(*map(records.read, data))
        else:
            changes = ["it was not regenerated" if data[0].exists() else "it is not stored"]
        if not changes:
            continue
        print(f"{name}: {'; '.join(changes)}")
        cells = ""
        for label, side in (("stored", stored), ("new", new)):
            copy = f"{name.parent}-{name.stem}-{label}.png"
            if (side / name).exists():
                shutil.copyfile(side / name, target / copy)
                cells += f'<td width="50%">{label}<br><img src="{quote(copy)}" width="100%"></td>'
        items = "".join(f"<li>{html.escape(change)}</li>" for change in changes)
        sections.append(
            f"<h2>{html.escape(str(name))}</h2><ul>{items}</ul><table><tr>{cells}</tr></table>"
        )
    heading = f"Figures that moved: {len(sections)}"
    page = f'<!doctype html><meta charset="utf-8"><title>{heading}</title><h1>{heading}</h1>'
    if not_run:
        left_out = (
            f"Not run, or crashed, and so not compared: {', '.join(sorted(map(str, not_run)))}"
        )
        sections.append(f"<p>{html.escape(left_out)}</p>")
        print(left_out)
    (target / "index.html").write_text(page + "\n".join(sections), "utf-8")
    print(f"{heading}. See {target / 'index.html'}")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
