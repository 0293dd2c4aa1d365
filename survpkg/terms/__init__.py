"""From covariates to the columns of a design. An `Encoder` learns from some rows, and encodes any."""
