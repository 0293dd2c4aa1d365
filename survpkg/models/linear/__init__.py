"""Linear regression, Y = α + β′X + ε, on censored or incomplete data (Johnson, Lin and Zeng)."""
