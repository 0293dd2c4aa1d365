"""Simulation studies: drawing data sets from a known truth, fitting them, and scoring the fits."""
