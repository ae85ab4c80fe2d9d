"""References in 50 digits, from power series, for a potential that is a polynomial."""

import mpmath as mp
import numpy as np

mp.mp.dps = 50
TERMS = 90


def integrate_twice(q, source, value=0, slope=0):
    """Return the series of v with v'' = q v + source."""
    v = [mp.mpmathify(value), mp.mpmathify(slope)]
    for k in range(TERMS - 2):
        product = sum(mp.mpmathify(q[j]) * v[k - j] for j in range(min(len(q), k + 1)))
        v.append((product + source[k]) / ((k + 1) * (k + 2)))
    return v


def powers(q, slope, n):
    """Return the series of phi_0..phi_n, by Remark 8 rather than by the recursive integrals."""
    nothing = [0] * TERMS
    phi = [integrate_twice(q, nothing, 1, slope), integrate_twice(q, nothing, 0, 1)]
    for k in range(2, n + 1):
        phi.append(integrate_twice(q, [k * (k - 1) * c for c in phi[k - 2]]))
    return phi[: n + 1]


def evaluate(series, x):
    def value(s):
        return complex(mp.fsum(c * mp.mpf(float(s)) ** k for k, c in enumerate(series)))

    return np.array([value(s) for s in x])


def differentiate(series):
    return [k * c for k, c in enumerate(series)][1:]


def taylor_coefficients(series, phi):
    """Peel the powers off a series one by one; phi_k begins with x^k."""
    coefficients = []
    for k, power in enumerate(phi):
        coefficients.append(series[k])
        series = [c - coefficients[-1] * p for c, p in zip(series, power, strict=True)]
    return np.array([complex(c) for c in coefficients])


def kernel(q, slope, x, t, degree=70):
    """Sum the double power series of (36)-(37)."""
    q = [mp.mpmathify(c) for c in q]
    H = {(0, 0): mp.mpmathify(slope) / 2} | {(k + 1, 0): c / (2 * k + 2) for k, c in enumerate(q)}
    terms = [(a, k - a, c * mp.binomial(k, a)) for k, c in enumerate(q) for a in range(k + 1)]
    for total in range(degree):
        for i in range(total + 1):
            j = total - i
            source = sum(c * H.get((i - a, j - b), 0) for a, b, c in terms)
            H[i + 1, j + 1] = source / ((i + 1) * (j + 1))
    u, v = (x + t) / 2, (x - t) / 2
    return sum(complex(c) * u**i * v**j for (i, j), c in H.items())


def random_problem(seed):
    """Return a cubic potential's coefficients, complex for odd seeds, and a slope that suits it."""
    random = np.random.default_rng(seed)
    q = random.uniform(-1, 1, 4) + (1j * random.uniform(-1, 1, 4) if seed % 2 else 0)
    return q, random.uniform(-0.3, 0.3) + (0.5j if seed % 2 else 0)
