"""From the raw tables to the one table that is analysed. `steps.py` has the steps in their order."""
