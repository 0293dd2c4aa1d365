"""Merging a patient's rows."""

from survpkg.cohort.assembly.assembled import Assembled


def merge_rows(table: Assembled) -> Assembled:
    return table
