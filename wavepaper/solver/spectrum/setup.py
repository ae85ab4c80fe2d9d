"""From the arguments of `modes` or `response` to a system for any range of frequencies."""

from functools import cached_property, reduce

import numpy as np
from numpy.typing import ArrayLike

from ... import inputs, panels
from ...inputs import Array, End, FunctionLike, Interval
from ...inputs.ends import SIDES, EndLike, read_ends
from ..medium.coefficients import as_coefficients, as_hints, surveyed
from ..medium.survey import TooFine
from ..singular.ends import for_frequencies
from .chain import MOST_PANELS, REACH, Chain
from .perturbation import Perturbation
from .system import EndCondition, System


class FrequencyProblem:
    """A medium and its ends, checked and surveyed. The `ends` are None if it is periodic.

    The `count` of modes or the highest `omega` only tells how finely to regularize a singular end.
    """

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
        self.singular = for_frequencies(in_x, self.interval, ends, self.tol, count, omega)
        try:
            self.surveyed = surveyed(in_x, self.interval, hints, self.singular)
        except TooFine as error:
            raise ValueError(f"the problem is too big: {error}; shorten the interval") from None
        self.perturbation = Perturbation(self.surveyed, self.singular)

        slowness = self.surveyed.travel_time.slowness.values[[0, -1], [0, -1]]
        left, right = read_ends(ends, self.interval, slowness, t_max=1)
        self.ends = (left, right) if isinstance(left, End) and isinstance(right, End) else None
        self.drives = np.array(list(map(_amplitude, self.ends or (), SIDES)))

    @cached_property
    def rates(self) -> tuple[Array, Array]:
        """Return how fast q and the damping alone make v turn in some pieces, and their widths."""
        medium = self.surveyed.medium
        edges = reduce(panels.merge, (each.edges for each in medium))
        q, d, density, _ = (each((edges[:-1] + edges[1:]) / 2) for each in medium)
        return np.maximum(np.sqrt(np.abs(q) / density), np.abs(d) / density), np.diff(edges)

    def panels_for(self, omega: float) -> float:
        """Return about how many panels it takes to reach omega, if the medium is smooth."""
        rates, widths = self.rates
        return float(np.maximum(rates, omega / REACH) @ widths)

    def system(self, omega: float) -> System:
        """Return the equations for frequencies up to omega."""
        if not (needed := self.panels_for(omega)) <= MOST_PANELS:
            by_medium = self.panels_for(0) >= needed / 2
            cause = "q or the damping need" if by_medium else f"omega = {omega:.3g} needs"
            raise ValueError(
                f"the problem is too big: {cause} {needed:.3g} panels, and the limit is "
                f"{MOST_PANELS:,}, or {MOST_PANELS * REACH / 2 / np.pi:,.0f} wavelengths; ask for "
                "lower frequencies, shorten the interval where q is large, or soften an end that "
                "pulls outward"
            )
        chain = Chain.of(self.surveyed.medium, omega)
        if not self.ends:
            return System(chain, None)
        stiffness = self.surveyed.medium.stiffness.values[[0, -1], [0, -1]]
        left, right = (  # A chain's flux is r k v_x.
            EndCondition(end.u, end.u_x / k / chain.r, end.u_t / chain.r)
            for end, k in zip(self.ends, stiffness, strict=True)
        )
        return System(chain, (left, right))

    def observer(self) -> float:
        """Return where a response is best seen: at the far end, or if that is held the near one."""
        assert self.ends
        for side in (1, 0) if self.drives[0] else (0, 1):
            if self.ends[side].u_x and not self.singular.pin(side):
                return self.interval[side]
        return sum(self.interval) / 2


def _amplitude(end: End, name: str) -> complex:
    if not inputs.is_constant(end.value):
        raise ValueError(
            f"the value at {name} depends on t; give a constant, which is the amplitude of "
            "exp(-i omega t), or use wp.solve for a drive in time"
        )
    return inputs.as_number(end.value, f"the value at {name}")
