"""Models: they turn a design into an initial fit and a loss, and know nothing of penalties or files."""
