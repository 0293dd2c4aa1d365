"""Numerical tools that know no statistics: compiled kernels, matrices, quadratics and solvers."""
