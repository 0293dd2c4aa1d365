"""The estimating equations of Chen, Jin and Ying (2002). The maths is in docs/methods.md."""
