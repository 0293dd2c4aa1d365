"""Typed specifications of the config, and their validation. Imports nothing heavy."""
