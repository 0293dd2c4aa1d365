"""`npmle` for events that lie between two times, as under `time: {left, right}` or `ties: grouped`."""
