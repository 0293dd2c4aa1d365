"""The write-up of the results: what it says of every analysis, and where each study's words go."""
