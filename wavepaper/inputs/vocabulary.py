"""The names that a formula may use. All are in lower case, and are matched whatever their case."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
from scipy import special

Entry = tuple[Callable[..., Any], tuple[int, ...]]  # with the numbers of arguments that it takes


def _lambert(x: Any) -> Any:
    w = special.lambertw(x)
    return w if np.iscomplexobj(x) else np.where(w.imag == 0, w.real, np.nan)


def _airy(*arguments: Any) -> Any:
    k = arguments[0] if len(arguments) == 2 else 0
    return np.select([k == j for j in range(4)], special.airy(arguments[-1]), np.nan)


def divide(top: Any, bottom: Any) -> Any:
    """Divide, and get zero also where a complex number has overflowed, for which numpy has NaN."""
    return np.where(np.isinf(bottom), 0 * top, np.divide(top, bottom))


def power(base: Any, exponent: Any) -> Any:
    """Raise to a power, and get zero likewise."""
    found = np.power(base, exponent)
    overflowed = np.iscomplexobj(base) & ~np.isfinite(found) & (np.abs(base) > 1)
    return np.where(overflowed & (np.real(exponent) < 0), 0, found)


def _over(function: np.ufunc) -> Callable[..., Any]:
    return lambda x: divide(1.0, function(x))


_AS_IN_NUMPY = "sin cos tan sinh cosh tanh exp expm1 log log2 log10 log1p sqrt cbrt square abs sign"
_RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan"}
_ONE: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in f"{_AS_IN_NUMPY} floor ceil real imag conj".split()},
    **{
        new + h: _over(getattr(np, old + h)) for new, old in _RECIPROCALS.items() for h in ("", "h")
    },
    **{
        prefix + name: getattr(np, "arc" + name)
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
        for prefix in ("a", "arc")
    },
    **{name: getattr(special, name) for name in ["erf", "erfc", "erfi", "gamma", "wrightomega"]},
    **{f"airy{n}": partial(_airy, k) for k, n in enumerate(["ai", "aiprime", "bi", "biprime"])},
    "lambertw": _lambert,
    "unitstep": lambda x: np.heaviside(x, 1),
    "heavisidetheta": lambda x: np.heaviside(x, 0.5),
    "boole": np.positive,
}
FUNCTIONS: dict[str, Entry] = {
    **{name: (function, (1,)) for name, function in _ONE.items()},
    **{f"bessel{kind}": (getattr(special, f"{kind}v"), (2,)) for kind in "jyik"},
    **{name: (getattr(np, name), (2,)) for name in ("mod", "power", "arctan2", "hypot")},
    "heaviside": (lambda x, at_zero=0.5: np.heaviside(x, at_zero), (1, 2)),
    "airy": (_airy, (1, 2)),
    "max": (lambda *values: reduce(np.maximum, values), tuple(range(2, 21))),
    "min": (lambda *values: reduce(np.minimum, values), tuple(range(2, 21))),
    "where": (np.where, (3,)),
}
_SYNONYMS = (
    "ln=log absolute=abs fabs=abs sgn=sign ceiling=ceil re=real im=imag conjugate=conj cosec=csc "
    "ai=airyai bi=airybi productlog=lambertw jv=besselj yv=bessely "
    "iv=besseli kv=besselk modulo=mod pow=power atan2=arctan2 maximum=max minimum=min if=where "
    "dsin=sin dcos=cos dtan=tan dsinh=sinh dcosh=cosh dtanh=tanh "
    "dexp=exp dlog=log dsqrt=sqrt dabs=abs"
)
FUNCTIONS |= {new: FUNCTIONS[old] for new, old in (pair.split("=") for pair in _SYNONYMS.split())}

# These mean one thing with a language's own mark, and something else or nothing without it.
NUMPY: dict[str, Entry] = dict.fromkeys(["np.sinc", "numpy.sinc"], (np.sinc, (1,)))
MATHEMATICA: dict[str, Entry] = {
    "Sinc": (lambda x: np.sinc(x / np.pi), (1,)),
    "Log": (lambda a, b=None: np.log(a) if b is None else np.log(b) / np.log(a), (1, 2)),
    "ArcTan": (lambda x, y=None: np.arctan(x) if y is None else np.arctan2(y, x), (1, 2)),
}
CONSTANTS = {"pi": np.pi, "e": np.e, "i": 1j, "j": 1j, "true": 1.0, "false": 0.0}
