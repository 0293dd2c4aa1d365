"""One split of a validation: the whole analysis of some rows, and its predictions for the others."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from survpkg.cohort.assembly.shaped import first_pieces
from survpkg.cohort.design import Cohort
from survpkg.cohort.splits import VALIDATION, assign_folds, hold_out
from survpkg.cohort.splitting import joined
from survpkg.cohort.subjects import prepare_held_out
from survpkg.config.analysis import Validation
from survpkg.errors import USER_ERRORS, located
from survpkg.estimators.censoring import censoring_warnings
from survpkg.estimators.interface import Findings
from survpkg.numerics.arrays import Flags, Floats
from survpkg.numerics.newton import REMEDIES
from survpkg.outcomes.censoring import BRIER
from survpkg.outcomes.outcome import Outcome
from survpkg.pipeline import PREPARE
from survpkg.pipeline.artifacts import Artifact
from survpkg.pipeline.chain import Chain
from survpkg.pipeline.predicting import FitWithBaseline, build_predictor, fills_gaps, rival_chains
from survpkg.pipeline.work import Work
from survpkg.prediction.predictor import Predictor, Subjects
from survpkg.reading.files import read_file
from survpkg.studies.validation import STAGE
from survpkg.studies.validation.accuracy import HeldOut, accuracy_tables

DETAILS = ("terms", "pieces_joined", "left_out", "excluded", "doubts")


def compute(chain: Chain, numbers: range) -> HeldOut | str:
    """Fit one split and predict its held-out rows. If the fit fails, return the reason instead."""
    design, plan, (split,) = chain[PREPARE], _plan(chain), numbers
    held = _held_out_rows(chain, split)
    other = _read_file(chain) if held is None else joined(design.take(held))
    try:
        part = chain.refit(None if held is None else ~held)
        predictor, fitted = build_predictor(part, FitWithBaseline.of(part)), joined(part[PREPARE])
        rivals = [build_predictor(rival, FitWithBaseline.of(rival)) for _, rival in rival_chains(part)]
    except USER_ERRORS as error:
        return str(error).removesuffix(REMEDIES)
    predictor, times = replace(predictor, rivals=tuple(rivals)), _scoring_times(joined(design).outcome, plan)
    subjects, trained = (predictor.subjects(rows.values, rows.outcome.stratum) for rows in (other, fitted))
    risk, fitted_risk = _risk(predictor, subjects, times), _risk(predictor, trained, times)
    median_risk = np.quantile(fitted_risk, 0.5, weights=fitted.covariate_weights, method="inverted_cdf")
    survival = 1 - predictor.incidence(subjects, times)[0] if rivals else predictor.survival(subjects, times)
    return HeldOut(
        outcome=other.outcome,
        weights=other.weights,
        cluster=other.cluster,
        risk=risk,
        high_risk=risk > median_risk,
        times=times,
        survival=survival,
        terms=int(np.count_nonzero(part.coefficients[part.design.encoder.linear])),
        pieces_joined=0 if (row := other.links.piece_of) is None else int((~first_pieces(row)).sum()),
        left_out=other.overview.rows_read - other.overview.rows if held is None else 0,
        excluded=_excluded(other) if held is None else 0,
        doubts=other.overview.doubts if held is None else (),
    )


def _excluded(cohort: Cohort) -> int:
    """How many rows of a file the data set's rules left out. A row that was merged into another isn't."""
    return sum(each.removed for each in cohort.overview.assembly.exclusions if each.reason != "merged")


def _risk(predictor: Predictor, subjects: Subjects, times: Floats) -> Floats:
    """The score that ranks the subjects. With several causes or periods, it is the incidence at mid-time."""
    if predictor.encoder.periods and not len(times):
        times = np.quantile(predictor.baseline.time, [0.5])
    if (predictor.rivals or predictor.encoder.periods) and len(times):
        return predictor.incidence(subjects, times[[len(times) // 2]])[0, :, 0]
    return predictor.risk(subjects)


def check(chain: Chain) -> Iterable[str]:
    return _read_file(chain).overview.doubts if _held_out_rows(chain, 1) is None else ()


def findings(chain: Chain) -> Findings:
    outcomes, spec = chain.each(STAGE), chain.spec
    splits = [outcome for outcome in outcomes if isinstance(outcome, HeldOut)]
    causes = [outcome for outcome in outcomes if isinstance(outcome, str)]
    if not splits:
        warning = f"There is no validation, as the fit without the held-out patients failed: {causes[0]}"
        return Findings((warning,))
    warnings = list(splits[0].doubts)
    if causes:
        warnings.append(
            f"The fit failed in {len(causes)} of the {len(outcomes)} folds, so the validation leaves their "
            f"patients out, and may flatter the model. In the first of them, {causes[0]}"
        )
    counts_patients = chain.design.overview.variance(spec.variance) == "model"
    tables = accuracy_tables(splits, spec.resampling.level, counts_patients)
    return Findings(tuple(warnings), {"failed_folds": len(causes)} if causes else {}, tables)


def _plan(chain: Chain) -> Validation:
    assert chain.spec.validation is not None
    return chain.spec.validation


def _held_out_rows(chain: Chain, split: int) -> Flags | None:
    """Which rows a split holds out. None if the validation is on the patients of another file."""
    plan = _plan(chain)
    with located("validation"):
        if plan.folds is not None:
            return assign_folds(chain[PREPARE], plan.folds, chain.seed, VALIDATION) == split - 1
        return None if plan.holdout is None else hold_out(chain[PREPARE], plan.holdout, chain.seed)


def _read_file(chain: Chain) -> Cohort:
    """The patients of the validation's own file, with any warnings about them."""
    plan, design = _plan(chain), chain[PREPARE]
    assert chain.dataset is not None
    with located(f"validation.path ({plan.path})"):
        table = read_file(Path(str(plan.path)), plan)
        other = prepare_held_out(table.frame, chain.dataset, chain.spec, design, fills_gaps(design))
    doubts = other.overview.doubts
    if chain.spec.checks and other.outcome.entry is None:
        doubts += tuple(censoring_warnings(other, design.encoder, chain.spec, BRIER))
    doubts = tuple(f"In {plan.path}: {doubt}" for doubt in doubts)
    return replace(other, overview=replace(other.overview, doubts=doubts))


def _scoring_times(outcome: Outcome, plan: Validation) -> Floats:
    """The times at which the predicted curves are scored. Under delayed entry no curve is scored."""
    if outcome.entry is not None:
        return np.empty(0)
    return np.unique(plan.times or outcome.scoring_times())


def to_artifact(_: Chain, split: HeldOut | str) -> Artifact:
    if isinstance(split, str):
        return Artifact("held_out", pd.DataFrame(), {"failure": split})
    columns: dict[str, Any] = {**split.outcome.columns(), "weight": split.weights, "cluster": split.cluster}
    columns |= {"risk": split.risk, "high_risk": split.high_risk, "survival": list(split.survival)}
    table = pd.DataFrame({name: values for name, values in columns.items() if values is not None})
    details = {key: getattr(split, key) for key in DETAILS}
    return Artifact("held_out", table, details | {"times": split.times.tolist()})


def from_artifact(chain: Chain, artifact: Artifact) -> HeldOut | str:
    if "failure" in artifact.details:
        return str(artifact.details["failure"])
    columns: dict[Any, Any] = {name: column.to_numpy(copy=True) for name, column in artifact.table.items()}
    return HeldOut(
        outcome=chain[PREPARE].outcome.from_columns(columns),
        weights=columns["weight"],
        cluster=columns.get("cluster"),
        risk=columns["risk"],
        high_risk=columns["high_risk"],
        times=np.array(artifact.details["times"]),
        survival=np.stack(columns["survival"]),
        **{key: artifact.details[key] for key in DETAILS},
    )


WORK = Work(compute, to_artifact, from_artifact, check, findings)
