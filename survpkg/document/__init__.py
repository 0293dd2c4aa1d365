"""A document as values, its numbers and figures, and its rendering as HTML and as a Word file."""
