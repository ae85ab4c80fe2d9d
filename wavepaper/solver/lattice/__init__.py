"""The solver in time. docs/method.md has a map of its stages, which `refine` runs in turn."""
