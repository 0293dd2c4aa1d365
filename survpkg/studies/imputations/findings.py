"""The tables by which a reader can judge the imputations."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from survpkg.cohort.design import Design
from survpkg.errors import USER_ERRORS, listing
from survpkg.estimators.interface import Findings
from survpkg.imputation.sampler import Imputation
from survpkg.numerics.arrays import Floats
from survpkg.pipeline import INITIAL, PREPARE
from survpkg.pipeline.chain import Chain
from survpkg.pipeline.impute import cell_table, levels_in
from survpkg.pipeline.work import Work

QUANTILES = {"lower quartile": 0.25, "median": 0.5, "upper quartile": 0.75}
# The imputed values are still on the move if their mean shifts over the second half of the sweeps by this
# many of the column's standard deviations, and by this many standard errors.
DRIFT, DRIFT_ERRORS = 0.1, 4

MUCH_MISSING = 0.7
Rows = list[tuple[object, ...]]


def observed_and_imputed(design: Design, imputations: Sequence[Imputation]) -> Rows:
    """A number's mean and quartiles, or the share of each of a factor's levels."""
    rows, levels = list[tuple[object, ...]](), levels_in(design)
    for name in imputations[0].values:
        both = _observed(design, name), np.concatenate([each.values[name] for each in imputations])
        if name in levels:
            rows += [
                (name, "share", level, *((own == code).mean() for own in both))
                for code, level in enumerate(levels[name])
            ]
        else:
            rows.append((name, "mean", None, *(own.mean() for own in both)))
            rows += [
                (name, key, None, *(np.quantile(own, at) for own in both)) for key, at in QUANTILES.items()
            ]
    return rows


def trace(design: Design, imputations: Sequence[Imputation]) -> Rows:
    return [
        (name, sweep, means.mean(), means.std(ddof=1))
        for name in imputations[0].means
        for sweep, means in enumerate(_standardised_means(design, imputations, name).T, 1)
    ]


def drift_warnings(design: Design, imputations: Sequence[Imputation]) -> Iterator[str]:
    drifting = []
    for name, own in imputations[0].means.items():
        means = _standardised_means(design, imputations, name)
        shifts = means[:, -1] - means[:, (len(own) - 1) // 2]
        if abs(shifts.mean()) > max(DRIFT, DRIFT_ERRORS * shifts.std(ddof=1) / np.sqrt(len(shifts))):
            drifting.append(name)
    if drifting:
        yield (
            f"The imputed values of {listing(drifting)} were still moving after {len(own)} sweeps. Set "
            f"imputation: {{sweeps: {3 * len(own)}}}."
        )


def _observed(design: Design, name: str) -> Floats:
    return design.values[name][~np.isnan(design.values[name])]


def _standardised_means(design: Design, imputations: Sequence[Imputation], name: str) -> Floats:
    """By imputation and sweep: how far the imputed values' mean is from the observed ones', in their SDs."""
    observed = _observed(design, name)
    return (np.array([each.means[name] for each in imputations]) - observed.mean()) / (observed.std() or 1)


def findings(chain: Chain) -> Findings:
    design, imputations = chain[PREPARE], chain.imputations
    if not imputations:
        return Findings(columns={"missing_information": np.zeros(design.encoder.linear.sum())})
    shares = chain[INITIAL].missing_information
    assert shares is not None
    missing, warnings = shares[design.encoder.linear], list(drift_warnings(design, imputations))
    if vague := [
        term.name
        for term, share in zip(design.encoder.linear_terms, missing, strict=True)
        if share > MUCH_MISSING
    ]:
        warnings.append(
            f"Over {MUCH_MISSING:.0%} of the information on {listing(vague)} is missing, so the results for "
            "them lean heavily on the model that imputes."
        )
    cells = cell_table(design, imputations)
    tables = {
        "imputations": cells.drop_duplicates(ignore_index=True) if design.encoder.periods else cells,
        "imputed_values": observed_and_imputed(design, imputations),
        "imputation_trace": trace(design, imputations),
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


WORK: Work[None] = Work(findings=findings)
