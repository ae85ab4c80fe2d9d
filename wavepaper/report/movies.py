"""Animations for the notebooks, as small GIFs."""

import io
from collections.abc import Mapping

import numpy as np
from matplotlib import rcParams
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ..inputs import Array
from . import style

_WIDTH, _HEIGHT = 7.6, 2.5  # in inches, at the project's own size of text
_DPI = 105  # whatever the style, since a GIF at a printer's resolution would be huge


def gif(
    x: Array,
    t: Array,
    frames: Mapping[str, Array],
    potential: Array | None,
    settings: style.Settings | None = None,
) -> bytes:
    """Play the real part of each array of frames in a panel of its own, on one scale."""
    waves = np.real(list(frames.values()))
    low, high = min(np.nanmin(waves), 0), max(np.nanmax(waves), 0)
    margin = 0.08 * (high - low or 1)
    settings = settings or {}
    with style.applied(settings):
        scale = style.text_scale()
        width = rcParams["figure.figsize"][0] if "figure.figsize" in settings else _WIDTH * scale
        figure = Figure((width, _HEIGHT * scale), dpi=_DPI, layout="constrained")
        canvas = FigureCanvasAgg(figure)
        axes = figure.subplots(1, len(frames), sharey=True, squeeze=False)[0]
        for ax, title in zip(axes, frames, strict=True):
            ax.set(
                title=title, xlabel="$x$", xlim=(x[0], x[-1]), ylim=(low - margin, high + margin)
            )
        if potential is not None:
            shape = np.real(potential) * max(high, -low) / (np.abs(potential).max() or 1)
            axes[-1].fill_between(x, shape, color=style.colour(4), alpha=0.3, linewidth=0)
        canvas.draw()
        background = canvas.copy_from_bbox(figure.bbox)
        lines = [ax.plot(x, 0 * x, linewidth=style.line_width(1.6))[0] for ax in axes]
        clock = axes[0].text(0.015, 0.9, "", transform=axes[0].transAxes)
        pictures = []
        for index, time in enumerate(t):
            canvas.restore_region(background)
            clock.set_text(f"t = {time:.2f}")
            for line, wave in zip(lines, waves, strict=True):
                line.set_ydata(wave[index])
            for artist in (*lines, clock):
                figure.draw_artist(artist)
            pictures.append(Image.fromarray(np.array(canvas.buffer_rgba())).convert("RGB"))
    # With one palette, a frame stores only the pixels that changed.
    palette = pictures[len(t) // 2].quantize(48, Image.Quantize.MAXCOVERAGE)
    first, *others = (p.quantize(palette=palette, dither=Image.Dither.NONE) for p in pictures)
    movie = io.BytesIO()
    first.save(movie, "gif", save_all=True, append_images=others, duration=70, loop=0)
    return movie.getvalue()
