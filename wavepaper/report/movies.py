"""Animations for the notebooks, as small GIFs."""

import io
from collections.abc import Mapping

import numpy as np
from matplotlib import style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ..inputs import Array
from .plots import STYLE


def gif(x: Array, t: Array, frames: Mapping[str, Array], potential: Array | None) -> bytes:
    """Play the real part of each array of frames in a panel of its own, on one scale."""
    waves = np.real(list(frames.values()))
    low, high = min(np.nanmin(waves), 0), max(np.nanmax(waves), 0)
    margin = 0.08 * (high - low or 1)
    with style.context(["default", STYLE]):
        figure = Figure((7.6, 2.5), dpi=105, layout="constrained")
        canvas = FigureCanvasAgg(figure)
        axes = figure.subplots(1, len(frames), sharey=True, squeeze=False)[0]
        for ax, title in zip(axes, frames, strict=True):
            ax.set(
                title=title, xlabel="$x$", xlim=(x[0], x[-1]), ylim=(low - margin, high + margin)
            )
        if potential is not None:
            shape = np.real(potential) * max(high, -low) / (np.abs(potential).max() or 1)
            axes[-1].fill_between(x, shape, color="#E69F00", alpha=0.3, linewidth=0)
        canvas.draw()
        background = canvas.copy_from_bbox(figure.bbox)
        lines = [ax.plot(x, 0 * x, color="#0072B2", linewidth=1.6)[0] for ax in axes]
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
