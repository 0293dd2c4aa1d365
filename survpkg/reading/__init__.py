"""From a user's file to a table of typed columns. docs/data.md says what each kind of file gets."""
