"""`modes` and `response` as users meet them, with input checks, warnings, plots and pickling."""

from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import inputs
from .harmonics import solving
from .harmonics.chain import Chain
from .harmonics.doubt import Doubt
from .inputs import Array, End, FunctionLike, Interval
from .inputs.accuracy import WARNED
from .inputs.ends import SIDES, EndLike, is_regular, read_ends
from .medium import tips
from .medium.approach import approach
from .medium.clock import Clock
from .medium.coefficients import as_coefficients, as_hints, rough_transit, surveyed
from .medium.profiles import Profile
from .medium.survey import TooFine
from .medium.tabulation import inexact_tables

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_MODES = 2000

_FORMAT = 1  # of a pickle
_ZERO = 3  # A frequency within so many times its error cannot be told from zero.
_ROOM = 4  # A tip is blunted for so many times the expected frequency,
_SHARP = 1e-3  # and for this share of tol, which leaves room for a resonance and for the slope.


class Harmonics:
    r"""The result of `modes` or `response`: solutions :math:`u = v(x) e^{-i\omega t}`.

    ``H(x)`` returns v, with the shape of x and then an axis of frequencies. Outside the interval
    it is NaN.

    Attributes
    ----------
    frequencies : ndarray
        :math:`\omega`, in radians per unit of time. A mode that decays has a negative imaginary
        part. The array is real if they all are.
    eigenvalues : ndarray
        :math:`\omega^2`.
    error_estimate : ndarray
        For each mode, the absolute error of its frequency. For a response, the largest absolute
        error of v at each frequency. It usually errs on the high side.
    interval : pair of float
    """

    def __init__(self, state: dict[str, Any]) -> None:
        self.__setstate__(state)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > _FORMAT:
            raise ValueError(
                "these harmonics were saved by a newer wavepaper; upgrade to open them"
            )
        self._state, self._chain = state, Chain(**state["chain"])
        self._clock = Clock(Profile(**state["slowness"]))
        self._tips = [tips.Tip(*tip) for tip in state["tips"]]
        self.interval: Interval = state["interval"]
        self.frequencies: Array = inputs.real_if_possible(state["omega"])
        self.eigenvalues: Array = inputs.real_if_possible(state["omega"] ** 2)
        self.error_estimate: Array = state["error_estimate"]

    def __getstate__(self) -> dict[str, Any]:
        return self._state

    def _blunted(self, x: Array, slope: bool = False) -> Array:
        z = -1j * self._state["omega"] * self._chain.r
        return self._chain.at(self._clock.time(x), z, self._state["states"], slope)

    def _evaluate(self, x: ArrayLike, slope: bool) -> Array:
        x, (left, right) = inputs.as_points(x, "x"), self.interval
        slack = 8 * inputs.EPS * max(abs(left), abs(right))
        inside = (x >= left - slack) & (x <= right + slack)
        v, v_x = tips.restored(self._tips, self._blunted, partial(self._blunted, slope=True))
        with np.errstate(all="ignore"):  # A slope may be infinite at a regular end.
            values = (v_x if slope else v)(x[inside].clip(left, right))
        result = np.full((*x.shape, len(values)), np.nan, values.dtype)
        result[inside] = values.T
        return result

    def __call__(self, x: ArrayLike) -> Array:
        return self._evaluate(x, slope=False)

    def dx(self, x: ArrayLike) -> Array:
        """Return the derivative of v, with the shape of x and then an axis of frequencies."""
        return self._evaluate(x, slope=True)

    def plot(self, x: float | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the first modes' shapes, or a response's size and phase; return the axes.

        A response is drawn against the frequency at `x`, by default at an end where it is not
        simply given. With only one frequency it is drawn against x.
        """
        from .report.solutions import draw, modes_panel, response_panel

        observer = self._state["observer"]
        if observer is None:
            return draw(modes_panel(self), ax)
        return draw(response_panel(self, observer if x is None else inputs.as_real(x, "x")), ax)

    def __repr__(self) -> str:
        kind = "modes" if self._state["observer"] is None else "responses"
        shown = np.array2string(self.frequencies, 200, 6, threshold=4, edgeitems=2)
        where = inputs.span(*self.interval)
        return f"<Harmonics: {len(self.frequencies)} {kind} on {where}, at omega = {shown}>"


def modes(
    q: FunctionLike,
    interval: Interval,
    count: int = 10,
    tol: float = 1e-10,
    *,
    left: EndLike = "fixed",
    right: EndLike = "fixed",
    density: FunctionLike = 1,
    stiffness: FunctionLike = 1,
    damping: FunctionLike = 0,
    breaks: ArrayLike = (),
) -> Harmonics:
    r"""Return the lowest modes :math:`u = v(x) e^{-i\omega t}` of the equation of `solve`.

    .. math:: -(k v')' + (q - i\omega d)\, v = \omega^2 \rho\, v, \qquad \int \rho |v|^2 dx = 1

    On each of many short panels, v is the power series in :math:`\omega` of Theorem 5.

    Parameters
    ----------
    q, interval, density, stiffness, damping, breaks
        As for `solve`.
    count : int, optional
        How many, up to 2,000.
    tol : float, optional
        The error allowed in a frequency, relative to the larger of itself and the modes' spacing.
        One that is zero within its error is given as zero. Without damping or dashpots, `tol` is
        then about its square.
    left, right : str or End, optional
        As for `solve`, but not None, and without a drive.

    Returns
    -------
    Harmonics
        Without loss they go by eigenvalue, and a negative one has :math:`\omega` on the positive
        imaginary axis. Otherwise they go by :math:`|\omega|`. Of a real problem's pair
        :math:`\omega` and :math:`-\bar\omega`, or of :math:`\pm\omega` if only the square counts,
        that with Re :math:`\omega \ge 0` is given.

    Warns
    -----
    AccuracyWarning
        If `tol` is not met, if fewer than `count` are within reach, or if rounding may hide one.

    Examples
    --------
    >>> print(wp.modes("x^2", (-10, 10), 4).eigenvalues.round(9))
    [1. 3. 5. 7.]
    >>> drum = wp.modes(0, (0, 1), 2, left="regular", density="x", stiffness="x")
    >>> print(drum.frequencies.round(8))
    [2.40482556 5.52007811]
    """
    asked = inputs.as_real(count, "count")
    if not 1 <= asked <= MOST_MODES or asked % 1:
        raise ValueError(f"count must be a whole number from 1 to {MOST_MODES}, not {count}")
    count = inputs.as_order(count, "count", MOST_MODES)
    medium = dict(q=q, damping=damping, density=density, stiffness=stiffness)
    problem = _Problem(medium, interval, tol, (left, right), breaks, count=count)
    if problem.drives.any():
        raise ValueError("modes are free, but an end has a drive; make it 0, or use wp.response")
    with np.errstate(all="ignore"):  # A root that is hit exactly has an infinite logarithm.
        found, lost, is_even = solving.modes(problem.posed, count)
    omega, lost = (1j * z / found.chain.r + 0 for z in (found.z, lost))  # + 0 turns -0 into 0.
    error, spacing = found.error / found.chain.r, found.chain.spacing / found.chain.r

    # An error is judged by the spacing, even for a high mode, since its shape is no better than
    # that. If all the modes lie far below the usual spacing, their own counts.
    nonzero = np.abs(omega[np.abs(omega) > _ZERO * error])
    least = min(nonzero.max() / len(omega), spacing) if len(nonzero) > 1 else spacing
    relative = error / np.clip(np.abs(omega), least, spacing)
    is_zero = (np.abs(omega) <= _ZERO * error) & (relative ** (2 if is_even else 1) <= problem.tol)
    omega[is_zero] = relative[is_zero] = 0
    at_tips = problem.posed.doubt.at_tips(found.chain, found.z, found.states)
    relative += at_tips / np.abs(found.states[:, 0]).max(axis=0)
    problem.judge(relative, omega, "the modes' spacing", "they are so sensitive to rounding", "")

    if len(omega) < count:
        inputs.warn(f"only {len(omega)} of {count} modes are within reach; {_hidden(lost)}")
    elif len(lost := lost[np.abs(lost) < np.abs(omega).max()]):
        inputs.warn(f"modes may be missing; {_hidden(lost)}")
    return problem.harmonics(found, omega, error, observer=None)


def _hidden(lost: Array) -> str:
    if not len(lost):
        return "the medium reflects too little to hold more, or they lie far higher"
    return (
        f"from omega = {lost[np.abs(lost).argmin()]:.3g} on, rounding hides any that decay so fast "
        "or crowd so closely; shorten the interval to where the medium reflects"
    )


def response(
    q: FunctionLike,
    interval: Interval,
    omega: ArrayLike,
    tol: float = 1e-10,
    *,
    left: EndLike,
    right: EndLike,
    density: FunctionLike = 1,
    stiffness: FunctionLike = 1,
    damping: FunctionLike = 0,
    breaks: ArrayLike = (),
) -> Harmonics:
    r"""Return the steady answer :math:`u = v(x) e^{-i\omega t}` to a drive at the ends.

    The equation is that of `modes`. An end's value is a constant amplitude: ``left="u_x = 1"``
    means :math:`u_x = e^{-i\omega t}` there.

    Parameters
    ----------
    q, interval, density, stiffness, damping, breaks
        As for `solve`.
    omega : number or sequence of numbers
        Real or complex, in radians per unit of time, and for up to 9,500 wavelengths.
    tol : float, optional
        The error allowed, relative to max|v| at each frequency.
    left, right : str or End
        As for `solve`, but not None. At least one has a drive.

    Returns
    -------
    Harmonics

    Warns
    -----
    AccuracyWarning
        If `tol` is not met, as at a resonance of a problem without loss.

    Examples
    --------
    >>> H = wp.response(0, (0, 1), [1, 2], left="u = 1", right="free")  # v(1) = 1/cos(omega)
    >>> print(H(1).real.round(6))
    [ 1.850816 -2.402998]
    """
    if np.ndim(omega) > 1 or not np.size(omega):
        raise ValueError("omega must be a number or a flat sequence of them, and not be empty")
    omega = np.array([inputs.as_number(each, "omega") for each in np.ravel(omega).tolist()])
    medium = dict(q=q, damping=damping, density=density, stiffness=stiffness)
    problem = _Problem(medium, interval, tol, (left, right), breaks, omega=np.abs(omega).max())
    if not problem.drives.any():
        raise ValueError(
            'a response needs a drive; give an end an amplitude, as in left="u = 1", '
            "or use wp.modes"
        )
    with np.errstate(all="ignore"):
        found = solving.response(problem.posed, omega, problem.drives)
        relative = found.error / np.abs(found.states[:, 0]).max(axis=0)
    cause = "a resonance, or many wavelengths, magnify rounding"
    problem.judge(relative, omega, "max|v|", cause, "move the frequency, or add some loss")
    assert problem.posed.ends
    # The far end shows what gets through, unless it is held; and the driven one an impedance.
    far_first = (1, 0) if problem.drives[0] else (0, 1)
    free = [problem.interval[side] for side in far_first if problem.posed.ends[side].u_x]
    free = [x for x in free if not any(tip.power and tip.at == x for tip in problem.tips)]
    return problem.harmonics(found, omega, found.error, [*free, sum(problem.interval) / 2][0])


class _Problem:
    """The arguments of `modes` or `response`, checked and surveyed."""

    def __init__(
        self,
        medium: dict[str, FunctionLike],
        interval: Interval,
        tol: float,
        ends: tuple[EndLike, EndLike],
        breaks: ArrayLike,
        count: int = 1,
        omega: float = 0,
    ) -> None:
        self.interval, self.tol = inputs.as_interval(interval), inputs.as_tolerance(tol)
        in_x, hints = as_coefficients(medium), as_hints(breaks, self.interval)
        for name, end in zip(SIDES, ends, strict=True):
            if end is None:
                cure = 'give one, such as "fixed", "free" or "outgoing"'
                raise ValueError(f"{name} is None, but a frequency needs a condition there; {cure}")
        near = [approach(in_x, self.interval, k) for k in (0, 1) if is_regular(ends[k])]
        if near:
            omega = _ROOM * max(omega, np.pi * count / rough_transit(in_x, self.interval))
        self.tips = [each.tip(omega, _SHARP * self.tol, slope=True) for each in near]
        try:
            found = surveyed(in_x, self.interval, hints, self.tips)
        except TooFine as error:
            raise ValueError(f"the problem is too big: {error}; shorten the interval") from None

        slowness = found.clock.slowness.values[[0, -1], [0, -1]]
        left, right = read_ends(ends, self.interval, slowness, t_max=1)
        closed = (left, right) if isinstance(left, End) and isinstance(right, End) else None
        self.drives = np.array(list(map(_amplitude, closed or (), SIDES)))
        doubt = Doubt(found.medium, found.clock, list(zip(near, self.tips, strict=True)))
        self.posed = solving.Posed(found, closed, doubt)
        blunted = tips.blunted(self.tips, in_x)
        self.functions = {name: f for name, f in blunted.items() if callable(f)}

    def judge(self, relative: Array, omega: Array, measure: str, cause: str, cure: str) -> None:
        """Warn if any of these errors is too large, with this cause if no table is to blame."""
        relative = np.nan_to_num(relative, nan=np.inf, posinf=np.inf)
        if not (bad := relative > WARNED * self.tol).any():
            return
        medium = self.posed.surveyed.medium._asdict()
        tables = [name for name, f in self.functions.items() if inexact_tables(f, self.interval)]
        if tables:
            name = max(tables, key=lambda name: medium[name].doubt / (medium[name].size or 1))
            cause = f"the table for {name} is good to about {medium[name].doubt:.0e} only"
            cure = "give it more rows or digits"
        elif self.tips:
            cause += ", or the regular end cannot be followed more closely"
        worst, at = relative.max(), inputs.real_if_possible(omega[relative.argmax()])
        looser = f"raise tol to {2 * worst:.0e}" if 2 * worst < 0.9 else ""
        cures = ", or ".join(filter(None, [cure, looser]))
        inputs.warn(
            f"{np.count_nonzero(bad)} of {len(bad)} frequencies miss tol = {self.tol:g}, and at "
            f"omega = {at:.6g} the error is about {worst:.0e} of {measure}: {cause}; "
            f"{cures or 'do not rely on those'}"
        )

    def harmonics(
        self, found: solving.Found, omega: Array, error: Array, observer: float | None
    ) -> Harmonics:
        """Return the result, which holds plain numbers and arrays alone."""
        state = {"format": _FORMAT, "interval": self.interval, "observer": observer}
        state |= {"omega": omega, "error_estimate": error, "states": found.states}
        state |= {"chain": asdict(found.chain), "tips": [tuple(tip) for tip in self.tips]}
        return Harmonics(state | {"slowness": asdict(self.posed.surveyed.clock.slowness)})


def _amplitude(end: End, name: str) -> complex:
    if not inputs.is_constant(end.value):
        raise ValueError(
            f"the value at {name} depends on t; give a constant, which is the amplitude of "
            "exp(-i omega t), or use wp.solve for a drive in time"
        )
    return inputs.as_number(end.value, f"the value at {name}")
