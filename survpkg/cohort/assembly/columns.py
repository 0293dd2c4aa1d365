"""The steps `derive`, `where` and `levels`."""

from survpkg.cohort.assembly.assembled import Assembled


def derive_columns(table: Assembled) -> Assembled:
    return table


def choose_patients(table: Assembled) -> Assembled:
    return table


def order_levels(table: Assembled) -> Assembled:
    return table
