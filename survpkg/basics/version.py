"""The package's version, which the build and every artifact read."""

__version__ = "0.3.0"
