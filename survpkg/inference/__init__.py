"""How sure the estimates are: variance formulas, perturbation resampling and intervals."""
