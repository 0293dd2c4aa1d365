"""Selection: it minimises loss / n + Σ wⱼ p(|bⱼ|; λ) over b and chooses λ, knowing nothing of survival."""
