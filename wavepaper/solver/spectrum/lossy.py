"""The complex roots of a system's determinant f, within a disc about z = 0.

The disc is covered by squares, and f is sampled on a circle around each. By Jensen's formula, the
mean of log|f| there exceeds its value at the centre just if the circle holds a root. Empty squares
are dropped, and the others are quartered until f is a polynomial on them. Its roots are polished.
"""

from math import ceil

import numpy as np

from ...inputs import EPS, Array
from .chain import REACH
from .system import Roots, System, z_of

_SAMPLES = 32  # on a circle, whose radius is the side of its square
_SQUARES = 5.137  # at first, along a radius. An odd figure keeps their sides off round numbers.
RADIUS = REACH / (1 + 2 / _SQUARES)  # of the disc, beyond which the outermost circles reach
_EMPTY = 0.1  # A root in the square adds at least log(2)/2 to the mean.
_TAME = 3  # If log|f| rises no more above its mean, the polynomial is good to many digits.
_MARGIN = 10  # times its error, by which a root must be clear of the square's sides
_NOISY = 1e-4  # A larger error in f on a tame square is rounding, which quartering does not lower.
_SMALLEST = 1e-12  # side of a square, relative to its distance from zero or to the spacing
_ECHO = 1000 * EPS  # of an end that would otherwise have none; see `roots`
_STRAYED = 0.1  # of the spacing. A root that polishing moves further was none.
_ON_AXIS = 100  # times its error, within which a frequency is taken as purely imaginary
_STEP = 1e-3  # of the spacing: for a difference quotient, and the most that a root may be off
_PATIENCE, _MOST_STEPS = 3, 500  # Polishing ends after so many steps without gain, or in all.


def roots(system: System) -> Roots:
    """Return the roots in the disc. Of a pair z and conj(z), or z and -z, one is given.

    Where an end reflects nothing, rounding does so instead. For a mode that decays fast this echo
    is magnified, and f is then mere noise. So the search adds a larger, steady echo, which keeps f
    smooth. That makes false roots at the depth where true ones could no longer be found. Without
    the echo they do not stay put, and are given as lost.
    """
    spacing = system.chain.spacing
    rough, lost = _located(system.with_echo(_ECHO * np.sqrt(len(system.chain))))
    z, root_error = _polished(system, rough)
    is_root = (root_error < _STEP * spacing) & (np.abs(z - rough) < _STRAYED * spacing)
    z, root_error, lost = z[is_root], root_error[is_root], np.append(lost, rough[~is_root])

    # Mere noise must not look like growth.
    z = np.where(np.abs(z.real) <= root_error, 1j * z.imag, z)
    snapped, kept = (
        np.where(np.abs(z.imag) <= _ON_AXIS * root_error, z.real + 0j, z),
        np.abs(z) < RADIUS,
    )
    if system.even:  # Re omega >= 0 is wanted, which is Im z <= 0.
        kept &= _one_of_each_pair(z)
        z, lost = z_of(-(snapped**2)), z_of(-(lost**2))
    elif system.real:
        kept &= snapped.imag <= 0
        z, lost = snapped, lost.real - 1j * np.abs(lost.imag)
    kept = np.flatnonzero(kept)
    kept = kept[np.argsort(np.abs(z[kept]))]
    return Roots(z[kept], root_error[kept], lost[np.abs(lost) < RADIUS])


def _one_of_each_pair(z: Array) -> Array:
    """Choose one of each z and -z. Near zero their signs could not tell, for those are noise."""
    kept, waiting = np.zeros(len(z), bool), np.argsort(np.abs(z))
    while len(waiting) > 1:
        kept[waiting[0]] = True
        partner = 1 + int(np.argmin(np.abs(z[waiting[1:]] + z[waiting[0]])))
        waiting = np.delete(waiting, [0, partner])
    return kept


def _located(system: System) -> tuple[Array, Array]:
    """Return all roots roughly, and the centres of the squares in which that failed."""
    side, spacing = RADIUS / _SQUARES, system.chain.spacing
    # With the centres so shifted, the axes stay a third of a side from the edges, at every size.
    along = (np.arange(-ceil(_SQUARES) - 1, _SQUARES + 1) + 1 / 6) * side
    centres = (along + 1j * along[:, None]).ravel()
    circle = np.append(np.exp(2j * np.pi * np.arange(_SAMPLES) / _SAMPLES), 0)
    found, lost = [np.empty(0, complex)], list[complex]()
    while True:
        centres = centres[np.abs(centres) < RADIUS + side / np.sqrt(2)]
        centres = centres[centres.imag < side / 2] if system.real else centres
        if not len(centres):
            return np.concatenate(found), np.array(lost, complex)
        points = centres[:, None] + side * circle
        phase, size = (each.reshape(points.shape) for each in system.determinant(points.ravel()))
        mean = size[:, :-1].mean(axis=1)
        # The highest harmonics of log|f| tell how far the mean of its samples can be trusted.
        aliased = np.abs(np.fft.rfft(size[:, :-1])[:, -3:]).max(axis=1) / _SAMPLES
        unsettled = np.abs(mean - size[:, -1]) + 2 * aliased > _EMPTY
        for k in np.flatnonzero(unsettled & (size.max(axis=1) - mean < _TAME)):
            inside, noise = _in_square((phase[k] * np.exp(size[k] - mean[k]))[:-1])
            if inside is not None:
                found.append(centres[k] + side * inside)
            elif noise > _NOISY:
                lost.append(centres[k])
            unsettled[k] = inside is None and noise <= _NOISY
        tiny = side < _SMALLEST * np.maximum(np.abs(centres), spacing)
        lost += [*centres[unsettled & tiny]]
        side /= 2
        corners = side / 2 * np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])
        centres = (centres[unsettled & ~tiny, None] + corners).ravel()


def _in_square(values: Array) -> tuple[Array | None, float]:
    """Return the roots in the square of side 1, from values on the unit circle, and their noise.

    There is no answer if a root could be on either side of an edge.
    """
    series = np.fft.fft(values)[::-1] / _SAMPLES  # from the highest power down
    noise = max(np.abs(series[:3]).max(), EPS * np.abs(values).max())
    z = np.roots(series)
    z = z[np.abs(z) < 1]
    beyond = np.maximum(np.abs(z.real), np.abs(z.imag)) - 1 / 2
    clear = np.abs(beyond * np.polyval(np.polyder(series), z)) > _MARGIN * noise
    return z[beyond < 0] if clear.all() else None, noise


def _polished(system: System, z: Array) -> tuple[Array, Array]:
    """Return better roots and their errors, by the secant method.

    For each root f is divided by its factors for all others, so that no two run to the same one.
    """
    z, least, root_error = z.copy(), np.full(len(z), np.inf), np.zeros(len(z))
    idle, spacing = np.zeros(len(z), dtype=int), system.chain.spacing
    for _ in range(_MOST_STEPS):
        if not len(active := np.flatnonzero(idle < _PATIENCE)):
            break
        rounding = 4 * EPS * np.maximum(np.abs(z[active]), spacing)
        gaps = z[active, None] - z
        gaps[gaps == 0] = np.inf
        h = np.clip(np.abs(gaps).min(axis=1) / 10, rounding, _STEP * spacing)
        phase, size = system.determinant(np.append(z[active], z[active] + h))
        change = np.diff((np.log(phase + 0j) + size).reshape(2, -1), axis=0)[0]
        change -= np.log1p(h[:, None] / gaps).sum(axis=1)
        step = np.nan_to_num(h / np.expm1(change))
        length = np.abs(step)
        z[active] -= step / np.maximum(length / spacing, 1)

        # Once the steps stop shrinking they are noise, and the largest is the error.
        gains = length < least[active]
        least[active] = np.minimum(least[active], length)
        root_error[active] = np.maximum(np.where(gains, rounding, root_error[active]), length)
        idle[active] = np.where(length <= rounding, _PATIENCE, np.where(gains, 0, idle[active] + 1))
    return z, root_error
