"""The studies: what is worked out and written about a fit, beyond the fit itself. Each has a folder.

A study's `__init__.py` declares its `Stage`, and `survpkg/catalog.py` lists it.
"""
