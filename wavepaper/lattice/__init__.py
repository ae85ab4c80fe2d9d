"""The paper's method applied tile by tile, on a lattice of characteristic diamonds."""
