"""The files under results/: how a table is stamped, stored and read. docs/artifacts.md has the format."""
