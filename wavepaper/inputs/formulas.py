"""Formulas as people type them, evaluated from an allow-list and never run as Python."""

import ast
import difflib
import re
import unicodedata
from collections.abc import Callable
from itertools import groupby
from typing import Any

import numpy as np
from scipy import special

_NUMPY_NAMES = "sin cos tan sinh cosh tanh exp expm1 log log10 log1p sqrt abs sign real imag conj"
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{name: (getattr(np, name), 1) for name in _NUMPY_NAMES.split()},
    **{
        prefix + name: (getattr(np, "arc" + name), 1)
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
        for prefix in ("a", "arc")
    },
    **{name: (getattr(special, name), 1) for name in ("erf", "erfc", "gamma", "wrightomega")},
    "ln": (np.log, 1),
    "sec": (lambda x: 1 / np.cos(x), 1),
    "sech": (lambda x: 1 / np.cosh(x), 1),
    "csch": (lambda x: 1 / np.sinh(x), 1),
    "coth": (lambda x: 1 / np.tanh(x), 1),
    "heaviside": (lambda x: np.heaviside(x, 0.5), 1),
    "besselj": (special.jv, 2),
    "besseli": (special.iv, 2),
    "besselk": (special.kv, 2),
    "max": (np.maximum, 2),
    "min": (np.minimum, 2),
    "where": (np.where, 3),
}
_CONSTANTS = {"pi": np.pi, "e": np.e, "i": 1j, "j": 1j}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: lambda z: 0 - z,  # Not -z, whose imaginary part -0 would flip a branch cut.
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
_SYMBOLS = str.maketrans(
    {"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "π": "pi", "^": "**", "≤": "<=", "≥": ">="}
)
_NUMBER = r"(?<![\w.])(?>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?:[ij]\b)?)"
_MAX_LENGTH = 2000

Formula = Callable[..., Any]


def parse(text: str, name: str, variables: tuple[str, ...] = ("x",)) -> Formula:
    """Turn `text` into a function of `variables`; errors call it `name`."""
    if len(text) > _MAX_LENGTH:
        raise ValueError(f"{name} is longer than {_MAX_LENGTH} characters; pass a callable instead")
    try:
        return _build(ast.parse(_as_python(text), mode="eval").body, variables)
    except (SyntaxError, RecursionError, MemoryError, OverflowError):
        cause = "check its brackets and operators, as in 1 - 2*sech(x)^2"
    except ValueError as error:
        cause = str(error)
    raise ValueError(f"cannot read {name} = {text!r}: {cause}")


def _plain(text: str) -> str:
    """Write out raised characters as a power, and undo only those variants that are mere style."""

    def style(character: str) -> str:
        return unicodedata.decomposition(character).partition(" ")[0]

    parts = []
    for kind, run in groupby(text.replace("log₁₀", "log10"), style):
        part = "".join(run)
        harmless = part.isspace() or kind in ("<super>", "<font>", "<wide>", "<small>")
        if kind.startswith("<") and not harmless:
            raise ValueError(f"{part} could mean more than one thing; write it in plain signs")
        part = unicodedata.normalize("NFKC", part)
        parts.append(f"^({part})" if kind == "<super>" else part)
    return "".join(parts)


def _as_python(text: str) -> str:
    text = _plain(text).translate(_SYMBOLS)
    text = " ".join(text.replace("\ufeff", "").split())
    if not text:
        raise ValueError("it is empty; give a number or a formula")
    if "#" in text:
        raise ValueError("a formula cannot hold a comment; remove the #")
    text = re.sub(r"\b(?:np|numpy|math)\.", "", text)
    text = re.sub(r"\|([^|]+)\|", r"abs(\1)", text)
    text = re.sub(_NUMBER, lambda number: number[0].replace("i", "j"), text)
    if re.search(rf"(?:/|\*\*)[-+ ]*{_NUMBER} ?[A-Za-z(]", text):
        raise ValueError("a product such as 1/2x or e^2x is ambiguous; add * and brackets")
    return re.sub(rf"({_NUMBER}) ?(?=[A-Za-z(])", r"\1*", text)


def _build(node: ast.expr, variables: tuple[str, ...]) -> Formula:
    def call(function: Callable[..., Any], *operands: ast.expr) -> Formula:
        parts = [_build(operand, variables) for operand in operands]
        return lambda *values: function(*(part(*values) for part in parts))

    match node:
        case ast.Constant(value=int() | float() | complex() as value):
            number = 1.0 * value  # Floats overflow where integers would fill the memory.
            return lambda *values: number
        case ast.Name(id=name) if name in variables:
            return lambda *values: values[variables.index(name)]
        case ast.Name(id=name) if name in _CONSTANTS:
            return lambda *values: _CONSTANTS[name]
        case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
            return call(_OPERATORS[type(sign)], operand)
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
            return call(_OPERATORS[type(operator)], left, right)
        case ast.Compare(left=left, ops=[test], comparators=[right]) if type(test) in _OPERATORS:
            return call(lambda a, b: 1.0 * _OPERATORS[type(test)](a, b), left, right)
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if name in _FUNCTIONS:
            function, count = _FUNCTIONS[name]
            if len(arguments) != count:
                raise ValueError(f"{name} takes {count} argument(s); decimals take a point")
            return call(function, *arguments)
        case ast.Name(id=name) if name in _FUNCTIONS:
            raise ValueError(f"{name} needs an argument in brackets")
        case ast.Call(func=ast.Name(id=name)) if name in (*variables, *_CONSTANTS):
            raise ValueError(f"write {name}*(...) for a product")
        case ast.Name(id=name) | ast.Call(func=ast.Name(id=name)):
            near = difflib.get_close_matches(name.lower(), [*variables, *_CONSTANTS, *_FUNCTIONS])
            allowed = f"use the variable {' or '.join(variables)}" if variables else "give a number"
            cure = f"did you mean {near[0]}?" if near else allowed
            raise ValueError(f"{name} is not known; {cure}")
        case ast.Tuple():
            raise ValueError("write decimals with a point, not a comma")
    raise ValueError(f"{ast.unparse(node)} is not allowed; use + - * / ^ and functions such as exp")
