"""Choosing lattices until one meets the tolerance.

In goes a `Problem`. Out come the last `Attempt`, which is a marched lattice with its
`ErrorEstimate`, and the words of a warning if that is too large.

Read `refine` (the loop), `estimate` (one pass of it), `plan` (the first guess) and `diagnosis` (the
warning). `growth` finds how far errors grow, `alignment` puts kinks and jumps on the lattice, and
`uncertainty` and `echo` have the errors that no lattice can lower.
"""
