"""`python -m survpkg` is the `survpkg` command."""

from survpkg.cli import main

main()
