"""Selection: it minimises loss / n + λ Σ wⱼ |bⱼ| over b and chooses λ, knowing nothing of survival."""
