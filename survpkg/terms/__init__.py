"""Turning covariates into terms, the columns of a design matrix. `Encoder` is the way in."""
