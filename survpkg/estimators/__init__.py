"""Estimators turn a design into an initial fit and a loss. They know nothing of penalties or files.

Each has a folder, whose `__init__` declares it. Planning a run reads those, so they import nothing heavy.
"""
