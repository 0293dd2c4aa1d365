"""Code that the estimators of a transformation model share: the sample, H, and the martingale residuals."""
