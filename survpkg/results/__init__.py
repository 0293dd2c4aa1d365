"""What an analysis leaves behind: its tables, and what a reader must be told about them."""
