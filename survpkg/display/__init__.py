"""How numbers and figures look, for the report and for every feature that adds to it."""
