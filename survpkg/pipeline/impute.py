"""The imputations, what they can't serve, and what a reader needs to judge them."""

import math
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from survpkg.artifacts.storage import Artifact
from survpkg.basics import limits
from survpkg.basics.progress import with_progress
from survpkg.errors import USER_ERRORS, Problems, listing, located
from survpkg.estimators.interface import Findings
from survpkg.imputation import checks
from survpkg.imputation.sampler import Imputation, Imputer
from survpkg.pipeline import INITIAL, PREPARE
from survpkg.pipeline.chain import Chain

LEAST_COUNT = 20
# A column needs this many values, and this share of its cells filled.
LEAST_VALUES, LEAST_SHARE = 10, 0.1
# The most coefficients in the model of a factor.
MOST_LOG_ODDS = 2000
MUCH_MISSING = 0.7


def compute(chain: Chain, numbers: range) -> list[Imputation]:
    """Job k of n makes every nth imputation. By default there is one for each percent of incomplete rows."""
    design, settings = chain[PREPARE], chain.spec.imputation
    assert settings is not None
    if not design.needs_imputing:
        return []
    count = settings.count or max(
        LEAST_COUNT, math.ceil(100 * design.incomplete[design.covariate_weights > 0].mean())
    )
    imputer, own = Imputer(chain.design, chain.spec), range(numbers[0], count + 1, settings.jobs)
    with located("while imputing"):
        return [imputer.draw(chain.seed, number) for number in with_progress(own, "Imputations")]


def check(chain: Chain) -> Iterable[str]:
    design, spec, problems = chain[PREPARE], chain.spec, Problems()
    if not design.needs_imputing:
        return ()
    unserved = {
        "criterion: cv": spec.criterion == "cv",
        "solver: iterated": spec.solver == "iterated",
        "method: influence": spec.resampling.method == "influence",
        "profile_odds_rate": spec.profile_odds_rate,
        f"more than {limits.IMPUTED_TERMS} terms": len(design.encoder.terms) > limits.IMPUTED_TERMS,
    }
    problems.found += [
        f"missing: impute can't go with {name}. Do without that, or set missing: drop."
        for name in unserved
        if unserved[name]
    ]
    if (
        design.why_no_full_fit is not None
        and spec.initial == "unpenalized"
        and not spec.penalty.needs_initial
    ):
        problems.found.append(
            f"{design.why_no_full_fit} Imputation needs an initial fit: use initial: ridge."
        )
    problems.raise_any()
    for column in Imputer(design, spec).incomplete:
        filled, units = int((column.known >= 0).sum()), len(column.known)
        if filled < units and filled < max(LEAST_VALUES, LEAST_SHARE * units):
            problems.found.append(
                f"column {column.name!r} has only {filled} of its {units} values, too few to impute the "
                "rest from. Leave it out."
            )
        elif column.width * len(design.encoder.terms) > MOST_LOG_ODDS:
            problems.found.append(
                f"column {column.name!r} has too many levels to impute. Merge some, or leave it out."
            )
    problems.raise_any()
    return ()


def findings(chain: Chain) -> Findings:
    design, imputations = chain[PREPARE], chain.imputations
    if not imputations:
        return Findings(columns={"missing_information": np.zeros(design.encoder.linear.sum())})
    shares = chain[INITIAL].missing_information
    assert shares is not None
    missing, warnings = shares[design.encoder.linear], list(checks.drift_warnings(design, imputations))
    if vague := [
        term.name
        for term, share in zip(design.encoder.linear_terms, missing, strict=True)
        if share > MUCH_MISSING
    ]:
        warnings.append(
            f"Over {MUCH_MISSING:.0%} of the information on {listing(vague)} is missing, so the results for "
            "them lean heavily on the model that imputes."
        )
    cells = checks.cell_table(design, imputations)
    tables = {
        "imputations": cells.drop_duplicates(ignore_index=True) if design.encoder.periods else cells,
        "imputed_values": checks.observed_and_imputed(design, imputations),
        "imputation_trace": checks.trace(design, imputations),
        "complete_rows": _complete_rows(chain),
    }
    return Findings(
        tuple(warnings), {"imputations": len(imputations)}, tables, {"missing_information": missing}
    )


def _complete_rows(chain: Chain) -> list[tuple[object, ...]]:
    """The initial fit without the incomplete rows, if there is one."""
    with suppress(*USER_ERRORS):
        part = chain.refit(~chain[PREPARE].incomplete)
        fit, terms = part[INITIAL], part.design.encoder.terms
        rows = zip(terms, fit.coefficients, np.sqrt(fit.covariance.diagonal()), strict=True)
        return [(term.name, *values) for term, *values in rows if term.linear and fit.failure is None]
    return []


def to_artifact(chain: Chain, imputations: list[Imputation]) -> Artifact:
    details = {"means": [[each.number, list(each.means.items())] for each in imputations]}
    return Artifact("imputed", checks.cell_table(chain[PREPARE], imputations), details)


def from_artifact(_: Chain, artifact: Artifact) -> list[Imputation]:
    groups = artifact.table.groupby(["imputation", "column"], sort=False)["value"]
    return [
        Imputation(
            number, {name: groups.get_group((number, name)).to_numpy() for name, _ in means}, dict(means)
        )
        for number, means in artifact.details["means"]
    ]
