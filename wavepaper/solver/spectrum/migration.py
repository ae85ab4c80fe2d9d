"""Pickled harmonics of format 1, whose chain is in travel time."""

from typing import Any

from ...inputs import Array
from ..medium.profiles import Profile
from ..medium.travel_time import TravelTime
from .chain import Chain


class TravelTimeChain:
    """Evaluates such a chain. In travel time, the density and the stiffness are both the impedance.

    Its q and d were stored over the density, and in the unit of time r.
    """

    def __init__(self, state: dict[str, Any]) -> None:
        edges, r, Z, q, d = (state["chain"][key] for key in ("edges", "r", "Z", "q", "d"))
        self.r, self._chain = r, Chain(edges, r, Z * q / r / r, Z * d / r, Z, Z)
        self._slowness = Z / state["chain"]["stiffness"]
        self._travel_time = TravelTime(Profile.from_stored(state["slowness"]))

    def at(self, x: Array, z: Array, states: Array, slope: bool = False) -> Array:
        """Return v or its derivative, by z and x."""
        time = self._travel_time.time(x)
        panel, weights = self._chain.locate(time)
        slowness = (weights * self._slowness[panel]).sum(axis=1) if slope else 1
        return self._chain.at(time, z, states, slope) * slowness
