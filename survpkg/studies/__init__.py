"""The studies, which each work out and write up something about a fit. Each study has a folder.

A study's `__init__.py` declares its `Stage`, and `survpkg/catalog.py` lists the stages.
"""
