"""Solutions v(x) exp(-i omega t): a chain of transfer matrices, its roots, and their shapes."""
