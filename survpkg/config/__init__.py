"""The keys of the config as typed specifications, and their validation. This package imports no numpy."""
