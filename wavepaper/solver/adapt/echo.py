"""How large the echo from an "outgoing" end is in time. `medium.exterior` has its law."""

import numpy as np
from scipy import fft

from ..lattice.evaluation import evaluate
from ..medium.exterior import Exterior
from .estimate import Attempt

_FEWEST_TIMES, _MOST_TIMES = 256, 2**16  # at which u is looked at
_DAMPED = 6  # The signal is damped by exp(-6) over the run, so that its echo does not wrap around.
_NEGLIGIBLE = 0.01  # of tol


def of_echo(final: Attempt, exterior: Exterior) -> float:
    """Return the largest echo: the Laplace transform of u at the end, times the reflection."""
    grid, domain = final.grid, final.grid.problem.domain
    end = np.array(domain.interval[exterior.side])
    duration = float(domain.top(end))
    # The reflection is largest for the slowest wave that the run can hold.
    bound = abs(exterior.mismatch(np.array(1 / duration))) * duration
    if bound < _NEGLIGIBLE * grid.problem.tol or not grid.has_end(exterior.side):
        return 0.0

    needed = grid.fastest * duration
    count = int(np.clip(needed, _FEWEST_TIMES, _MOST_TIMES))
    t, step = np.linspace(0, duration, count, retstep=True)
    u = evaluate(final.lattice, final.history, np.full(count, end), t)
    change, decay = u - u[0], np.exp(-_DAMPED * t / duration)
    size = fft.next_fast_len(2 * count)
    s = _DAMPED / duration + 2j * np.pi * fft.fftfreq(size, step)
    echo = fft.ifft(exterior.reflection(s) * fft.fft(change * decay, size))[:count] / decay
    height = np.abs(change).max()
    largest = float(np.fmin(np.abs(echo).max(), height))

    # On its way in, the echo grows where the impedance falls, as much as u shrank on its way out.
    medium = grid.problem.medium
    least_impedance = np.sqrt(medium.density.values.min() * medium.stiffness.values.min())
    gain = np.sqrt(abs(exterior.impedance) / least_impedance)
    shrinkage = final.size / (height or 1)
    largest *= max(min(gain, shrinkage), 1)
    if needed > count and final.steepness:  # A pulse may have slipped between the times.
        omega = min(final.steepness / final.size, grid.fastest)
        share = float(np.abs(exterior.reflection(np.array(1j * omega))))
        return max(largest, share * final.size)
    return largest
