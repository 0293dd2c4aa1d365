"""Penalized selection: minimising loss / n + Σ wⱼ p(|bⱼ|; λ) over b, and choosing λ.

The package sees a model only as a `Loss`, and knows nothing of survival. Its `weights` are the wⱼ.
"""
