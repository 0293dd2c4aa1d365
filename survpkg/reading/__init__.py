"""Reading a user's file into a table of typed columns. docs/data.md describes how each format is read."""
