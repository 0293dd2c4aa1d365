"""Warnings about a fit, in words that a clinician can act on."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from survpkg.cohort.separation import Separation, levels_without_events
from survpkg.config.analysis import AnalysisSpec
from survpkg.errors import listing, without_advice
from survpkg.inference.full_fit import has_plain_intervals
from survpkg.pipeline import INITIAL, PATH, PREPARE, SELECT
from survpkg.pipeline.chain import Chain
from survpkg.pipeline.refusals import would_run
from survpkg.results.data_cautions import about_data
from survpkg.results.interval_cautions import about_bands, about_clusters, about_wide_effects
from survpkg.results.ties import about_ties
from survpkg.selection.path import Path
from survpkg.terms.typical import TypicalValues

# With about 20, a plain sandwich's 95% intervals cover 92–94% in a linear model, and 90–94% with weights.
SANDWICH_EVENTS_PER_TERM = 50
# With fewer replicates than this beyond each end of an interval, the ends move with the seed.
FEW_IN_TAIL = 5
UNDECIDED_FREQUENCIES = (0.25, 0.75)


def cautions(chain: Chain, coefficients: pd.DataFrame, failures: dict[str, int]) -> Iterator[str]:
    """Every warning about the data and the fit. `failures` counts the failed replicates by cause."""
    spec, is_penalized = chain.spec, chain.spec.penalty.name != "none"
    yield from about_data(chain.design, chain.census, spec)
    yield from about_ties(chain)
    if chain.separation is not None and spec.initial != "firth":
        yield _about_separation(chain, chain.separation)
    elif (failure := chain[INITIAL].failure) is not None:
        cause = "A light ridge" if spec.is_prespecified else "The penalty"
        yield (
            f"{cause} decides these coefficients, so their size means little. Without it, "
            f"{without_advice(failure)}"
        )
    yield from _about_path(chain[PATH], chain[SELECT].step, spec)
    yield from _about_selection(coefficients)
    is_small = chain.census.events < SANDWICH_EVENTS_PER_TERM * len(coefficients)
    is_narrow = chain[PATH].squares or chain.census.weights == "sampling"
    if not is_penalized and not spec.resampling.replicates and is_small and is_narrow:
        yield (
            "In a sample this small, the intervals are a little narrow, as they come from a plain sandwich."
            if has_plain_intervals(spec, chain.design.overview)
            else "In a sample this small, the columns lower and upper of the coefficients are a little "
            "narrow, as they come from a plain sandwich. Quote the adjusted effects, whose intervals allow "
            "for that."
        )
    yield from about_clusters(chain.census)
    if coefficients["effect"].notna().any():
        yield from about_wide_effects(chain.census, chain[PREPARE].encoder)
    if spec.resampling.replicates and chain.design.overview.has_table:
        yield from about_bands(chain.design.overview, chain.census, chain.design.encoder)
    yield from _about_resampling(failures, spec, chain.model.reweights_rows)


def _about_separation(chain: Chain, separation: Separation) -> str:
    """The warning for coefficients that are infinite. It suggests Firth's penalty where that would run."""
    design = chain.design
    where = listing(levels_without_events(design))
    cause = f"There are no events where {where}" if where else "Some group of the patients has no events"
    allows_firth = would_run(chain, initial="firth")
    # The report's effects are at typical values, where fewer may be infinite than at 0.
    typical = design.recentred(TypicalValues.of(design.encoder))
    names = Separation.given(typical, separation.rows, chain.spec.error == "ph").names(design)
    at_zero = [name for name in separation.names(design) if name not in names]
    also = f"Nor can {listing(at_zero)} where the other parts of a product are 0. " if at_zero else ""
    return (
        f"{cause}, so {listing(names)} can have no finite estimate and no interval. {also}"
        f"{'A light ridge' if chain.borrows_ridge else 'The penalty'} decides the size that predictions use. "
        "Merge such a level with another"
        f"{', or set initial: firth for a finite estimate with an interval' if allows_firth else ''}."
    )


def _about_path(path: Path, step: int, spec: AnalysisSpec) -> Iterator[str]:
    fault = "fits the data almost perfectly" if path.squares else "nearly separates the events from the rest"
    if step in path.separated:
        yield (
            f"This model {fault}, so its coefficients are far too large. List fewer covariates, or use a "
            "stronger penalty."
        )
    elif path.separated:
        yield (
            f"Under {len(path.separated)} of the weakest penalties the model {fault}. Such fits are due to "
            "chance, so the criterion passed them over."
        )
    if path.stopped_at is not None:
        yield f"The path stops short of λ = {path.stopped_at:.3g}, where the data no longer determine a fit."
    branch = path.lambdas[(path.lambda2 == path.lambda2[step]) & path.eligible]
    if spec.lambdas is None and len(branch) > 1 and 0 < path.lambdas[step] == branch.min():
        yield (
            "The criterion is lowest at the weakest penalty tried, so the model may be overfitted. "
            "criterion: ebic is stricter when there are many terms."
        )


def _about_selection(coefficients: pd.DataFrame) -> Iterator[str]:
    selected, frequency = (coefficients[column].to_numpy() for column in ("selected", "selection_frequency"))
    if len(selected) and not selected.any():
        yield "No term was selected."
    if np.isnan(coefficients["se_formula"].to_numpy()[selected]).any():
        yield "The data can't tell the model's terms apart, so the formula gives them no standard errors."
    low, high = UNDECIDED_FREQUENCIES
    if len(undecided := coefficients["term"].to_numpy()[(low <= frequency) & (frequency <= high)]):
        yield (
            f"Selection is a close call for {listing(undecided, limit=12)}: similar data could go either "
            "way. Judge such a term by its adjusted effect, as the selected model's interval can miss more "
            "often than stated."
        )


def _about_resampling(failures: dict[str, int], spec: AnalysisSpec, reweights_rows: bool) -> Iterator[str]:
    replicates, level = spec.resampling.replicates, spec.resampling.level
    is_penalized = spec.penalty.name != "none"
    if replicates == 0 and is_penalized:
        yield (
            "The selected model's intervals come from a formula that ignores the selection, so they are "
            "too narrow. Set resampling: {replicates: 500} for intervals that allow for it."
        )
    if replicates and spec.resampling.method == "influence" and is_penalized:
        yield (
            "method: influence takes the selection as given, so its intervals are too narrow for all but "
            "clear effects. method: perturbation allows for the selection."
        )
    elif replicates and spec.resampling.interval == "normal" and is_penalized:
        yield (
            "After selection, interval: normal misses a weak effect far more often than stated. Leave the "
            "key out, to get intervals that hold their level."
        )
    repeats_all = spec.resampling.method == "perturbation" and reweights_rows
    if spec.ignores_screen(reweights_rows):
        yield (
            "The selected model's intervals ignore the screen, which favours chance findings, so the "
            "report leaves them out. Those from replicates allow for it, under method: perturbation and "
            "any estimator but marginal."
        )
    if replicates and spec.criterion == "cv" and spec.resampling.method == "perturbation" and not repeats_all:
        yield f"The replicates of {spec.estimator} can't be cross-validated, so they keep the fit's λ."
    if 0 < replicates < round(2 * FEW_IN_TAIL / (1 - level)):
        yield f"{replicates} replicates are few for {100 * level:g}% intervals: they vary with the seed."
    for cause, count in failures.items():
        yield f"{count} of {replicates} replicates failed and were left out: {without_advice(cause)}"
