"""A fitted model apart from its patients: as a file, as one equation, and as a calculator's program."""
