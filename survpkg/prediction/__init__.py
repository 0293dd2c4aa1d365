"""Predictions for new subjects, and how accurate they turn out."""
