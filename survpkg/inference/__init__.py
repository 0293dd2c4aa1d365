"""Estimates and tests that several studies share: adjusted effects, curves' tests and observed groups."""
