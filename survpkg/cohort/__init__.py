"""From a user's table to a checked design and its risk sets."""
