"""Pictures and animations of what the solvers return."""

from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ..inputs import Array, as_real, real_if_possible
from ..report import meshes, style
from ..report.plots import Panel, curves, surface

_MOST_SHAPES = 6  # More would hide one another.


def draw(panel: Panel, ax: Axes | None) -> Axes:
    """Draw a panel on the user's axes, or on a new figure."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    with rc_context(style.LINES):
        panel.draw(ax)
    return ax


def solution_panel(u: meshes.Wave, x: float | None) -> Panel:
    """Return the space-time picture of u, or its time series at x."""
    if x is None:
        mesh = meshes.domain(u, 801)
        return surface(mesh, u(mesh.x, mesh.t), label="$u$")
    t = meshes.times(u, x := as_real(x, "x"), 4001)
    return curves(t, {"_": u(x, t)}, f"$x = {x:g}$", xlabel="$t$", ylabel="$u$")


def _along(H: Any) -> Array:
    return np.linspace(H.interval[0], H.interval[1], 2001)


def modes_panel(H: Any) -> Panel:
    """Return the shapes of the first of some `Harmonics`."""
    x, frequencies = _along(H), H.frequencies[:_MOST_SHAPES]
    shown = (f"{real_if_possible(omega):.5g}".replace("j", "i") for omega in frequencies)
    labels = (rf"$\omega_{k}$ = {text}" for k, text in enumerate(shown))
    title = f"the first {len(frequencies)} of {len(H.frequencies)} modes"
    return curves(x, dict(zip(labels, H(x).T, strict=False)), title, ylabel="$v$")


def response_panel(H: Any, x: float) -> Panel:
    """Return a response's size and phase against the frequency at x, or else against x."""
    if len(H.frequencies) == 1:
        along, name = _along(H), "$x$"
        v, title = H(along)[:, 0], rf"$\omega$ = {H.frequencies[0]:g}"
    else:
        order = np.argsort(H.frequencies.real)
        along, name = H.frequencies.real[order], r"$\omega$"
        v, title = H(x)[order], f"$x = {x:g}$"
    size = curves(along, {"_": np.abs(v)}, title, xlabel=name, ylabel="$|v|$", scale="log")

    def both(ax: Axes) -> None:
        size.draw(ax)
        second = ax.twinx()
        # A phase of 180 degrees would flicker to -180 by rounding, so the cut is turned a little.
        phase = np.angle(v * np.exp(-1e-6j), deg=True)
        second.plot(along, phase, ".", color="#D55E00", markersize=1.5)
        second.set(ylim=(-200, 200), yticks=np.arange(-180, 181, 90))
        second.set_ylabel("phase of $v$ in degrees (dots)", color="#D55E00")

    return Panel(both)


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
