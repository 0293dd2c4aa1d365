"""The partially linear model of Lu and Zhang (2010): H(T) = −β′Z − f(X) + ε, with f fitted by a kernel."""
