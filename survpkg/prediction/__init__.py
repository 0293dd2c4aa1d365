"""Predictions for new subjects, with intervals from the replicates."""
