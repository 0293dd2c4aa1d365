"""What the likelihood estimators share, and the nonparametric maximum likelihood estimator."""
