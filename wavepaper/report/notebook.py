"""A notebook's one channel for figures, claims and computed prose."""

import base64
import html
import io
import json
import os
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from IPython.display import display
from matplotlib import style
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from PIL import Image

from ..inputs import AccuracyWarning, Array
from . import live, records
from .claims import Claim, escape, markdown_table, number, rows, tally
from .meshes import Mesh
from .movies import gif
from .plots import STYLE, Panel, share_scale, surface
from .records import JOURNAL, OUTPUT, PDF, STORED

_DPI, _SCREEN_DPI = 200, 100
_BETWEEN_FRAMES = 5  # rows in the space-time picture of an animation, for each frame
_MEANINGLESS = 1e-2  # A relative limit above this would pass a wrong answer.


class RegressionError(AssertionError):
    """A figure or claim departs from the stored one."""

    def __init__(self, what: str, how: str) -> None:
        super().__init__(f"{what}: {how}\nIf that is intended, run `wavepaper update`.")


def max_abs(values: ArrayLike) -> float:
    """Return the largest absolute value."""
    return float(np.abs(values).max())


def mismatch(values: ArrayLike, reference: ArrayLike, size: float = 0) -> float:
    """Return max|values - reference|, relative to max|reference| or to `size` if that is more."""
    return max_abs(np.subtract(values, reference)) / (max(max_abs(reference), size) or 1)


def _arrange(panels: Sequence[Panel], shared: bool = False) -> Figure:
    columns = len(panels) if len(panels) <= 3 else 2 if len(panels) == 4 else 3
    lines = -(-len(panels) // columns)
    low = columns > 2 or (columns == 2 and all(panel.is_flat for panel in panels))
    size = (5.6 if columns == 1 else 8.4, (2.3 if low else 3.1) * lines)
    with style.context(["default", STYLE]):
        figure = Figure(size, layout="constrained")
        axes = [figure.add_subplot(lines, columns, k + 1) for k in range(len(panels))]
        for panel, ax in zip(panels, axes, strict=True):
            panel.draw(ax)
        if shared:
            share_scale(axes)
    if any(ax.get_legend() for ax in axes):
        figure.set_figheight(size[1] + 0.35 * lines)
    return figure


def compose(
    panels: Sequence[Panel], pdf: Path | None = None, shared: bool = False, dpi: int = _DPI
) -> tuple[Figure, bytes]:
    """Draw panels side by side, and return the figure and its PNG."""
    figure, png = _arrange(panels, shared), io.BytesIO()
    with style.context(["default", STYLE]):
        figure.savefig(png, dpi=dpi, metadata={"Software": None})
        if pdf:
            figure.savefig(pdf, dpi=300, metadata={"CreationDate": None})
    return figure, png.getvalue()


def _plotted(panels: Sequence[Panel], figure: Figure) -> records.Record:
    pairs = zip(panels, figure.axes, strict=False)  # The colour bars come after the panels.
    return {"panels": [records.of_axes(ax, panel.noise) for panel, ax in pairs]}


def note(kind: str, item: Any) -> None:
    """Tell the runner at once, so that nothing depends on how the notebook goes on."""
    if OUTPUT in os.environ:
        with Path(os.environ[OUTPUT], JOURNAL).open("a", encoding="utf-8") as journal:
            print(json.dumps([kind, item]), file=journal)


def plain_text(caption: str) -> str:
    """Return a caption without its markup, to be read aloud."""
    return re.sub(r"\\(?:math\w+|var)|[\\$*`{}]", "", caption)


class Report:
    """Shows a notebook's results. It writes them to disk only under ``wavepaper run``."""

    def __init__(self) -> None:
        self._output = Path(os.environ[OUTPUT]) if OUTPUT in os.environ else None
        self._stored = Path(os.environ[STORED]) if STORED in os.environ else None
        self._claims: dict[str, Claim] = {}
        self._supporting: set[str] = set()
        self._figures: list[str] = []
        live.settle_in()
        warnings.simplefilter("always", AccuracyWarning)
        warnings.showwarning = self._show_warning

    def _show_warning(self, message: Warning | str, *details: Any, **more: Any) -> None:
        # In the page rather than on stderr, where it would carry a path of this machine.
        note("warning", str(message))
        self._say_warning(str(message))

    def _say_warning(self, message: str) -> None:
        self.say(f"> **Warning:** {escape(message)}")

    def say(self, markdown: str) -> None:
        """Show prose that depends on the run."""
        display({"text/markdown": markdown}, raw=True)

    def check(
        self,
        label: str,
        value: float,
        at_most: float | None = None,
        *,
        at_least: float | None = None,
        published: float | None = None,
        noise: float | None = None,
        magnified: float = 1,
        unless: str | bool = "",
        supporting: bool = False,
    ) -> None:
        """Claim that `value` keeps its limits and, if `published` is given, that order of size.

        `noise` is how far rounding may move the value from the stored one. `magnified` is how
        much the problem magnifies errors, and widens the limit `at_most` on a relative error.
        `unless` is a reason why the check means nothing here. With one, or with a limit magnified
        past 1 %, the claim is not judged. Both must follow from the input, not from the value.
        A `supporting` claim is shown only in a folded table at the end, unless it fails.
        """
        if at_most is None and at_least is None:
            raise ValueError(f"the claim {label!r} needs a limit, or it could not fail")
        if at_most is not None and magnified != 1:
            at_most *= max(magnified, 1)
            if not (unless or at_most <= _MEANINGLESS):
                unless = f"errors can be magnified {magnified:.0e} times here; lower b"
        most, least, paper, slack = (
            None if v is None else float(v) for v in (at_most, at_least, published, noise)
        )
        self._enter(
            Claim(label, float(value), most, least, paper, slack, str(unless or "")), supporting
        )

    def skip(self, label: str, reason: str, *, supporting: bool = False) -> None:
        """Enter a claim as not judged, if its value cannot even be computed for this input."""
        self._enter(Claim(label, np.nan, reason=reason), supporting)

    def _enter(self, claim: Claim, supporting: bool) -> None:
        label, repeats = claim.label, 1
        while claim.label in self._claims and not live.cell_id():
            claim = replace(claim, label=f"{label} ({(repeats := repeats + 1)})")
        self._claims[claim.label] = claim
        note("claim", records.of_claim(claim))
        found = f"{escape(claim.label)}: **{number(claim.value)}**"
        if supporting and not claim.fails:
            self._supporting.add(claim.label)
        elif claim.reason:
            self.say(f"○ {found} (not judged: {escape(claim.reason)})")
        else:
            paper = f"; the paper has {number(claim.published)}" if claim.published else ""
            self.say(f"{'✓' if claim.holds else '✗ **FAILS.**'} {found} ({claim.limits}{paper})")
        if self._stored:
            items = [c for c in self._load(records.SUMMARY)["claims"] if c["label"] == claim.label]
            if not items:
                raise RegressionError(
                    label, f"no such claim is stored; its value is {claim.value:.4g}"
                )
            if change := records.claim_departure(records.claims_in({"claims": items})[0], claim):
                raise RegressionError(label, change)
            if items[0]["verdict"] != claim.verdict:
                raise RegressionError(
                    label, f"its verdict is {claim.verdict}, stored {items[0]['verdict']}"
                )

    @contextmanager
    def expecting_warning(self, label: str, unless: str | bool = "") -> Iterator[None]:
        """Claim that the code in the block warns of its accuracy, and show its last warning."""
        with warnings.catch_warnings(record=True) as caught:
            yield
        messages = [str(w.message) for w in caught if w.category is AccuracyWarning]
        if messages:
            self._say_warning(messages[-1])
        self.check(label, min(len(messages), 1), at_least=1, unless=unless)

    def figure(self, name: str, caption: str, *panels: Panel, shared: bool = False) -> None:
        """Show panels side by side over a caption; `name` is the stem of the figure's files.

        With `shared`, they all have one scale.
        """
        if live.is_repeating():
            return None
        if self._stored:
            return self._compare(name, caption, panels, _arrange(panels, shared), "png")
        pdf = self._file(f"{name}.pdf") if self._output and PDF in os.environ else None
        figure, png = compose(panels, pdf, shared)
        self._show_image(png, round(figure.get_figwidth() * 95), name.replace("_", " "), caption)
        self.say(caption)
        self._keep(name, panels, figure, {"png": png})

    def slider(
        self,
        name: str,
        caption: str,
        panels: Callable[[Any], Sequence[Panel]],
        label: str,
        values: Sequence[Any],
        start: Any,
    ) -> None:
        """Show the figure that `panels` makes of one of the `values`, at first near `start`.

        In JupyterLab with ipywidgets, a slider with this label chooses the value. Anywhere else it
        is a plain `figure`.
        """
        first = int(np.argmin(np.abs(np.subtract(values, start))))

        def draw(value: Any) -> bytes:
            with warnings.catch_warnings(action="ignore"):  # A moved slider has no cell to warn in.
                return compose(panels(value), dpi=_SCREEN_DPI)[1]

        if not live.is_repeating() and live.show_slider(label, values, first, draw):
            return self.say(caption)
        self.figure(name, caption, *panels(values[first]))

    def animation(
        self,
        name: str,
        caption: str,
        x: Array,
        t: Array,
        frames: Mapping[str, Array],
        potential: Array | None = None,
    ) -> None:
        """Show a GIF with a panel for each of `frames`, an array with a row for each time.

        The shape of `potential` is shaded in the last panel. The frames are recorded and tested
        as a space-time picture, which is stored too.
        """
        if live.is_repeating():
            return None
        from scipy.interpolate import CubicSpline  # It is slow to load, and seldom needed.

        # A row for each frame would make a staircase of the picture.
        fine = np.linspace(t[0], t[-1], _BETWEEN_FRAMES * (len(t) - 1) + 1)
        mesh, panels = Mesh(x, fine, np.ones((len(fine), len(x)), dtype=bool)), []
        for title, values in frames.items():
            rows = CubicSpline(t, np.nan_to_num(values))(fine) if len(t) > 1 else values
            panels.append(surface(mesh, rows.ravel(), title))
        if self._stored:
            return self._compare(name, caption, panels, _arrange(panels), "png", "gif")
        movie = gif(x, t, frames, potential)
        source = f"data:image/gif;base64,{base64.b64encode(movie).decode()}"
        tag = f'<img src="{source}" alt="{html.escape(plain_text(caption))}">'
        display({"text/html": tag, "text/plain": name.replace("_", " ")}, raw=True)
        self.say(caption)
        figure, png = compose(panels)
        self._keep(name, panels, figure, {"png": png, "gif": movie})

    def _keep(
        self, name: str, panels: Sequence[Panel], figure: Figure, pictures: Mapping[str, bytes]
    ) -> None:
        if self._output:  # In JupyterLab nothing reads the plotted data.
            note("figure", name)
            for kind, picture in pictures.items():
                self._file(f"{name}.{kind}").write_bytes(picture)
            records.write(self._file(f"{name}.json"), _plotted(panels, figure), format=1)

    def _compare(
        self, name: str, caption: str, panels: Sequence[Panel], figure: Figure, *kinds: str
    ) -> None:
        """Hold the plotted data against the stored. Pixels are not compared, so none are made."""
        display({"text/plain": name.replace("_", " ")}, raw=True)
        self.say(caption)
        self._figures.append(name)
        changes = records.figure_departures(self._load(f"{name}.json"), _plotted(panels, figure))
        if not all(Path(self._stored or "", f"{name}.{kind}").exists() for kind in kinds):
            changes.append("its stored picture is missing")
        if changes:
            raise RegressionError(name, "\n".join(changes))

    @staticmethod
    def _show_image(png: bytes, width: int, description: str, caption: str) -> None:
        small = io.BytesIO()  # A palette makes the notebook's copy a third of the size.
        picture = (
            Image.open(io.BytesIO(png)).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE)
        )
        picture.save(small, "png")
        data = {"image/png": base64.b64encode(small.getvalue()).decode(), "text/plain": description}
        display(
            data, metadata={"image/png": {"width": width, "alt": plain_text(caption)}}, raw=True
        )

    def save(self, name: str, **arrays: Any) -> None:
        """Save arrays as `name`.npz: beside a run's notebook, or else in a folder ``out``."""
        if self._stored:
            return
        here = Path.cwd()
        in_checkout = here.name == "notebooks" and (here.parent / "figures").is_dir()
        folder = self._output or (here.parent if in_checkout else here) / "out"
        folder.mkdir(exist_ok=True)
        np.savez_compressed(folder / f"{name}.npz", **arrays)

    def finish(self) -> None:
        """Sum up the claims. Every notebook ends with this."""
        claims = list(self._claims.values())
        shown = [claim for claim in claims if claim.label not in self._supporting]
        if notable := [claim for claim in shown if claim.published or not claim.holds]:
            self.say(markdown_table(rows(notable)))
        if others := [claim for claim in claims if claim.label in self._supporting]:
            table = markdown_table([[row[0], *row[2:]] for row in rows(others)])
            summary = f"<summary>Supporting checks ({len(others)})</summary>"
            self.say(f"<details>{summary}\n\n{table}\n\n</details>")
        self.say(f"**Checks that hold: {tally(claims)}**")
        if self._stored:
            stored = self._load(records.SUMMARY)
            names = [*stored["figures"], *(claim["label"] for claim in stored["claims"])]
            if gone := [name for name in names if name not in {*self._figures, *self._claims}]:
                raise RegressionError("; ".join(gone), "stored, but not confirmed by this run")

    def _file(self, name: str) -> Path:
        folder = Path(self._output or "") / "figures"
        folder.mkdir(exist_ok=True)
        return folder / name

    def _load(self, name: str) -> records.Record:
        path = Path(self._stored or "") / name
        if not path.exists():
            raise RegressionError(f"{path.parent.name}/{name}", "the stored file is missing")
        return records.read(path)
