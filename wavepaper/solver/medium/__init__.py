"""A medium that does not change in time, held as polynomials on panels.

In go a user's functions of x. Out come a `Profile` of each, the travel time, and the formal powers
on any set of panels.

Read `profiles` (how a function is held), `survey` (how it is sampled), `travel_time`, and
`coefficients`, which runs those on all inputs. Then read `legendre` (fits on other panels),
`half_cells` (the panels of a lattice, by `bisection`) and `powers`. `wavenumbers` takes the place
of the travel time in frequency, and `exterior` judges an "outgoing" end.
"""
