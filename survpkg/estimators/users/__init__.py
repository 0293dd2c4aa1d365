"""A model made of a user's own estimating function, for `survpkg.fit_equations`."""
