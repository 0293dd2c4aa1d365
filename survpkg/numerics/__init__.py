"""Numerical tools that know nothing of survival: compilation, matrices, quadratics, solvers and intervals."""
