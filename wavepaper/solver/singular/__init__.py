"""Ends at which the density or the stiffness vanishes, or q is infinite. Users call them "regular".

In go the coefficients. Out comes a `SingularEnds`, which turns them into those of an ordinary
problem, answers the solver's few questions, and restores the true u near the end.

Read `interface` (the questions), `frobenius` (how u begins at the end), `regularization` (the
ordinary problem), `error_model` (what that costs) and `ends` (the answers). Only `solve` needs the
rest: `width` (a search for the regularization's width), `diagnostics` (what that search measures)
and `corners` (which tile to sum beside the end).
"""
