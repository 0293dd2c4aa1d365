"""Multiple imputation of covariates, compatible with the model that is fitted (docs/methods.md)."""
