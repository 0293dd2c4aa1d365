"""What the estimators of a linear regression share."""
