"""The steps that shape follow-up."""

from survpkg.cohort.assembly.assembled import Assembled


def shape_follow_up(table: Assembled) -> Assembled:
    return table
