"""Random splits and resamples of the rows. A cluster stays whole, and a split shares out the events."""

from dataclasses import replace

import numpy as np

from survpkg.cohort.design import Cohort, Design
from survpkg.errors import InputError
from survpkg.numerics.arrays import Flags, Floats, Integers

# The keys of the splits' random numbers. A replicate's key is a single number, so it differs from these.
TUNING, VALIDATION, BOOTSTRAP = (0, 1), (0, 2), (0, 3)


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


def draw_patients(units: Integers, counts: Floats | None, seed: int, number: int) -> Integers:
    """How often a bootstrap resample draws each unit. `counts` says how many patients each row stands for."""
    sizes = np.ones(units.max() + 1)
    if counts is not None:
        sizes[units] = counts
    generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(*BOOTSTRAP, number)))
    return generator.multinomial(max(round(sizes.sum()), 1), sizes / sizes.sum())


def resampled(design: Design, units: Integers, draws: Integers, counts_patients: bool) -> Cohort:
    """The cohort in which each copy of a unit is a patient or a cluster of its own.

    `units` numbers the user's rows. If the weights count patients, the draws become the weights.
    """
    units = units if design.links.cut_from is None else units[design.links.cut_from]
    if counts_patients:
        return replace(
            design.take(draws[units] > 0), weights=draws[units][draws[units] > 0].astype(np.float64)
        )
    rows = np.repeat(np.arange(len(units)), draws[units])
    copy = np.arange(len(rows)) - rows.searchsorted(rows)
    order = np.argsort(copy, kind="stable")
    cohort, copy = design.take(rows[order]), copy[order]

    def apart(numbers: Integers | None) -> Integers | None:
        return (
            None
            if numbers is None
            else np.unique(copy * (numbers.max() + 1) + numbers, return_inverse=True)[1]
        )

    links = {
        name: apart(getattr(cohort.links, name))
        for name in ("person", "imputed_with", "cut_from", "piece_of")
    }
    own = replace(cohort.links, copy_of=units[rows[order]], **links)  # type: ignore[arg-type]
    return replace(cohort, cluster=apart(cohort.cluster), links=own)


def _shuffle(design: Design, seed: int, stream: tuple[int, int]) -> tuple[Integers, int]:
    """Shuffle the units, with those that have events first. Returns each row's place and the unit count."""
    # The copies of a patient in a bootstrap resample stay together, or a fold would have seen its own rows.
    copies = design.links.copy_of
    units = design.units() if copies is None else np.unique(copies, return_inverse=True)[1]
    has_event = np.bincount(units, design.outcome.has_event) > 0
    draws = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=stream)).random(len(has_event))
    return np.argsort(np.lexsort([draws, ~has_event]))[units], len(has_event)
