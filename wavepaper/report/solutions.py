"""Pictures and animations of what `solve` returns."""

from typing import Any

import numpy as np
from matplotlib.animation import FuncAnimation
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ..inputs import Array, as_real
from . import meshes
from .plots import Panel, curves, surface


def solution_panel(u: meshes.Wave, x: float | None) -> Panel:
    """Return the space-time picture of u, or its time series at x."""
    if x is None:
        mesh = meshes.domain(u, 801)
        return surface(mesh, u(mesh.x, mesh.t), label="$u$")
    t = meshes.times(u, x := as_real(x, "x"), 4001)
    return curves(t, {"_": u(x, t)}, f"$x = {x:g}$", xlabel="$t$", ylabel="$u$")


class _Animation(FuncAnimation):
    """Plays in Jupyter, and saves a GIF, with no setting and no program beyond matplotlib's own."""

    def _repr_html_(self) -> str:
        return self.to_jshtml()

    def save(self, filename: Any, writer: Any = None, *others: Any, **options: Any) -> None:
        gif = writer is None and str(filename).lower().endswith(".gif")
        super().save(filename, "pillow" if gif else writer, *others, **options)


def animation(u: meshes.Wave, times: Array) -> FuncAnimation:
    """Return u against x at these times. Of a complex u, the imaginary part is dotted."""
    x = np.linspace(*u.interval, 801)
    values = u(x, times[:, None])
    figure = Figure((6, 3), dpi=90, layout="constrained")
    FigureCanvasAgg(figure)
    ax = figure.add_subplot()
    parts = np.array([values.real, values.imag] if np.iscomplexobj(values) else [values])
    lines = [
        ax.plot(x, part[0], style, color="#0072B2")[0]
        for part, style in zip(parts, "-:", strict=False)
    ]
    known = parts[np.isfinite(parts)]
    margin = 0.05 * (np.ptp(known) or abs(known[0]) or 1)
    ax.set(
        xlim=u.interval,
        ylim=(known.min() - margin, known.max() + margin),
        xlabel="$x$",
        ylabel="$u$",
    )
    ax.grid(alpha=0.25, linewidth=0.5)
    title = ax.set_title("t = 0")
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # A layout for each frame would make the axes shake.

    def show(frame: int) -> Any:
        title.set_text(f"t = {times[frame]:.4g}")
        for line, part in zip(lines, parts, strict=True):
            line.set_ydata(part[frame])
        return lines

    return _Animation(figure, show, len(times), interval=50)
