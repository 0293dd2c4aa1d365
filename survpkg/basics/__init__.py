"""What every layer may use, and which imports nothing heavy: text, limits, fingerprints and the version."""
