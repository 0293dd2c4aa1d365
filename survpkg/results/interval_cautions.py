"""Warnings about the intervals that simulations have shown to be too narrow. docs/validation.md has them."""

from collections.abc import Iterator

from survpkg.cohort.overview import Overview
from survpkg.cohort.patients import Census
from survpkg.terms.encoder import Encoder

# With fewer clusters than the first number no interval is known to hold, and with fewer than the second only
# those with the correction of estimators/leverage.py.
FEWEST_CLUSTERS, MANY_CLUSTERS = 8, 50
# With fewer events than this for each term, the bands of a model with a curve are narrow.
EVENTS_PER_TERM = 50
# With this many terms, the adjusted effects were still covered.
MANY_TERMS = 44


def about_clusters(census: Census) -> Iterator[str]:
    if census.clusters is None or census.clusters >= MANY_CLUSTERS:
        return
    if census.clusters < FEWEST_CLUSTERS:
        yield (
            f"There are {census.clusters} clusters, too few for any interval or p-value to be relied on. "
            "If the treatment varies within them, make them the strata instead."
        )
    else:
        yield (
            f"There are only {census.clusters} clusters. The adjusted effects and an exposure's contrasts "
            "allow for that. All other intervals are too narrow: the columns lower and upper, the bands of "
            "curves and of predictions, and those of a validation."
        )


def about_wide_effects(census: Census, encoder: Encoder) -> Iterator[str]:
    """The warning for adjusted effects among more terms than events, which come from double selection."""
    if len(encoder.terms) > max(census.events, MANY_TERMS):
        yield (
            "With more terms than events, an effect can't be adjusted for the covariates whose own effects "
            "go unseen. In simulations with 1,000 genes, 95% intervals covered as few as 86% of the real "
            "effects. The q-values held."
        )


def about_bands(overview: Overview, census: Census, encoder: Encoder) -> Iterator[str]:
    """The warnings about the bands of predictions, which come from replicates."""
    if not overview.outcome.has_exact_times:
        yield (
            "Between visits, the baseline is known less well than the replicates suggest. So the bands of "
            "predicted risks are too narrow: in simulations, 95% bands covered 88% with one visit and 92% "
            "with four."
        )
    elif encoder.all_curves and census.events < EVENTS_PER_TERM * (
        len(encoder.terms) + 4 * bool(encoder.kernel)
    ):
        yield (
            "With a curve and so few events, the bands of predictions are a little narrow: in simulations, "
            "95% bands covered 92%."
        )
