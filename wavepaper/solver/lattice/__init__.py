"""One lattice of tiles, in each of which u is a sum of exact solutions.

In goes a `Grid`, which is a `Problem` with a number of cells and an order. Out come a `Lattice`
from `assembly.assemble`, its `History` from `march.march`, and values from `evaluation.evaluate`.

1. The problem and the tiles: `problem`, `grid`, and `cost` for what a grid takes.
2. The step from row to row: `basis`, `patch`, `columns`, and `jumps` for jumps in u.
3. What the data add: `loads`. A source needs `separation` and `sources`, and `unresolved` bounds
   what the fits miss. `assembly` calls 2 and 3 in turn.
4. The march: `sweep` for a band of rows, `march` for all, and `monitor` for what is measured.
5. `evaluation`.

An end's condition is a `problem.Boundary`, whose docstring lists what a new kind would touch.
"""
