"""How figures look: the project's own style, and a user's matplotlib style laid over it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib import colors, font_manager, rcParams, rcsetup, style

Settings = dict[Any, Any]  # matplotlib's rcParams, by name

# Okabe and Ito's colours, which stay distinct for colour-blind readers.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
_FONT_SIZE = 9  # Other sizes of text, and the sizes of panels, are meant for this one.
_LINE_WIDTH = 1.3
# A panel keeps these on a user's own axes too.
LINES: Settings = {
    "axes.prop_cycle": rcsetup.cycler(color=_COLOURS),
    "lines.linewidth": _LINE_WIDTH,
    "grid.alpha": 0.25,
    "grid.linewidth": 0.5,
}
_OWN: Settings = LINES | {
    "font.size": _FONT_SIZE,
    "mathtext.fontset": "cm",
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-3, 4),
    "savefig.dpi": 200,
    "pdf.fonttype": 42,
    "svg.hashsalt": "wavepaper",  # With a random one, each rerun would change an SVG's bytes.
}
# In points. These grow with a style's font, unless it sets them too.
_SIZES = {"axes.titlesize": 10.5, "legend.fontsize": 8.5, "lines.linewidth": _LINE_WIDTH}


def read(styles: Sequence[str]) -> Settings:
    """Return what some matplotlib styles set, each a name or a file. A later one wins."""
    settings: Settings = {}
    for name in styles:
        if name == "default":
            settings.update(dict.items(matplotlib.rcParamsDefault))
        elif name in style.library:
            settings.update(style.library[name])
        else:
            settings.update(matplotlib.rc_params_from_file(name, use_default_template=False))
    for name in ("backend", "interactive"):  # A matplotlibrc has these for the screen.
        settings.pop(name, None)
    return settings


@contextmanager
def applied(settings: Settings) -> Iterator[None]:
    """Draw in the project's style, but for these settings. No matplotlibrc file has a say."""
    growth = settings.get("font.size", _FONT_SIZE) / _FONT_SIZE
    sizes = {name: growth * size for name, size in _SIZES.items()}
    merged: Settings = _OWN | sizes | settings
    if "figure.dpi" in settings and "savefig.dpi" not in settings:
        merged["savefig.dpi"] = "figure"
    if settings.get("axes.grid"):  # A style that asks for a grid has made it to be seen.
        merged["grid.alpha"] = settings.get("grid.alpha", 1)
    with style.context("default"), matplotlib.rc_context(merged):
        yield


def text_scale() -> float:
    """Return how many times larger the present style's text is than the project's."""
    label = font_manager.FontProperties(size=rcParams["axes.labelsize"])
    return label.get_size_in_points() / _FONT_SIZE


def colour(index: int) -> Any:
    """Return the colour of the curve with this index."""
    cycle = rcParams["axes.prop_cycle"].by_key().get("color", [rcParams["text.color"]])
    return cycle[index % len(cycle)]


def line(index: int) -> dict[str, Any]:
    """Return all that the style's cycle gives this curve, which in black and white is dashes."""
    cycle = list(rcParams["axes.prop_cycle"])
    look = {"color": colour(index), **cycle[index % len(cycle)]}
    if index >= len(cycle):  # It would look like an earlier curve.
        look["linestyle"] = "-."
    return look


def line_width(points: float) -> float:
    """Return a width that is so many points in the project's style, and in proportion in others."""
    return points * rcParams["lines.linewidth"] / _LINE_WIDTH


def shade(strength: float) -> Any:
    """Return a colour between the background of the axes, at 0, and their text, at 1."""
    background, text = (colors.to_rgb(rcParams[k]) for k in ("axes.facecolor", "text.color"))
    if rcParams["axes.facecolor"] == "none":
        background = tuple(1 - np.array(text))
    return tuple(np.round((1 - strength) * np.array(background) + strength * np.array(text), 6))


def colour_map(own: str) -> str:
    """Return the style's colour map if it has chosen one, and otherwise ours."""
    chosen = rcParams["image.cmap"]
    return own if chosen == matplotlib.rcParamsDefault["image.cmap"] else chosen
