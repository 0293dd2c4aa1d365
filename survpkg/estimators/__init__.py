"""Estimators turn a design into an initial fit and a loss. They know nothing of penalties or files.

Each estimator has a folder, whose `__init__` holds its declaration. The declarations are read whenever a run
is planned, so they import nothing heavy.
"""
