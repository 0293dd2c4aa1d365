"""The files under results/: how values are stored and read back. docs/artifacts.md has the format."""
