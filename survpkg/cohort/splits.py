"""Random splits of the rows. A cluster stays whole, and every part gets its share of the events."""

import numpy as np

from survpkg.cohort.design import Design
from survpkg.errors import InputError
from survpkg.numerics.arrays import Flags, Integers

# The keys of the splits' random numbers. A replicate's key is a single number, so it differs from these.
TUNING, VALIDATION = (0, 1), (0, 2)


def assign_folds(design: Design, folds: int, seed: int, stream: tuple[int, int]) -> Integers:
    """Each row's fold, from 0."""
    places, count = _shuffle(design, seed, stream)
    if count < folds:
        raise InputError(f"there are {count} patients or clusters, too few for {folds} folds.")
    return places % folds


def hold_out(design: Design, size: float, seed: int) -> Flags:
    """Which rows are held out: this share of the patients or clusters, or this many."""
    places, count = _shuffle(design, seed, VALIDATION)
    held = round(size * count) if size < 1 else int(size)
    if not 0 < held < count:
        raise InputError(f"holdout: {size:g} leaves one part empty, with {count} patients or clusters.")
    return (places + 1) * held // count > places * held // count


def _shuffle(design: Design, seed: int, stream: tuple[int, int]) -> tuple[Integers, int]:
    """Shuffle the units, with those that have events first. Returns each row's place and the unit count."""
    units = design.units()
    has_event = np.bincount(units, design.outcome.has_event) > 0
    draws = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=stream)).random(len(has_event))
    return np.argsort(np.lexsort([draws, ~has_event]))[units], len(has_event)
