"""The rank-based marginal likelihood of Lu and Zhang. The maths is in docs/methods.md."""
