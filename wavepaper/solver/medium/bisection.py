"""Halving panels until each is fine enough."""

from collections.abc import Callable

import numpy as np

from ...inputs import Array

Sampler = Callable[[Array, Array], tuple[list[Array], Array]]


def bisected(edges: Array, sample: Sampler) -> list[Array]:
    """Return the final panels' left ends, right ends and samples, from left to right.

    `sample` takes the ends of some panels. It returns arrays with a first axis for those, and which
    of them must be halved.
    """
    left, right, done = edges[:-1], edges[1:], []
    while len(left):
        values, split = sample(left, right)
        done.append([part[~split] for part in (left, right, *values)])
        middle = (left + right)[split] / 2
        left, right = np.append(left[split], middle), np.append(middle, right[split])
    parts = [np.concatenate(part) for part in zip(*done, strict=True)]
    order = np.argsort(parts[0])
    return [part[order] for part in parts]
