"""Small tools that every package may use, with no heavy imports: text, limits, fingerprints, the version."""
