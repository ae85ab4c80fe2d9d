"""Timing methods side by side, and printing the tables."""

import time
from collections.abc import Callable

import numpy as np

from wavepaper.inputs import Array

Method = Callable[[], Array]


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(title: str, *columns: str) -> None:
    print(f"\n{title}\n")
    row(*columns)
    print("|---" * len(columns) + "|")


def milliseconds(methods: list[Method], rounds: int = 15) -> Array:
    times = np.empty((rounds, len(methods)))
    for k, j in np.ndindex(times.shape):
        start = time.perf_counter()
        methods[j]()
        times[k, j] = time.perf_counter() - start
    return 1e3 * times.min(axis=0)
