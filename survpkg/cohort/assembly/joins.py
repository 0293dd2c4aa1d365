"""The step `join`."""

from survpkg.cohort.assembly.assembled import Assembled


def join_tables(table: Assembled) -> Assembled:
    return table
