"""What a stage reads besides the design: the data set's own table, and a validation's external patients."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from survpkg.cohort.assembly.assembled import Assembled
from survpkg.cohort.assembly.steps import assemble
from survpkg.cohort.design import Cohort
from survpkg.cohort.external import external_patients
from survpkg.cohort.groups import grouping_column
from survpkg.cohort.preparation import prepare
from survpkg.cohort.subjects import prepare_held_out
from survpkg.config.analysis import Analysis
from survpkg.config.dataset import PRESENTATION_KEYS, Dataset, DesignSpec
from survpkg.config.reader import FileSpec
from survpkg.errors import InputError, located
from survpkg.pipeline import PREPARE
from survpkg.pipeline.chain import Chain
from survpkg.pipeline.predicting import fills_gaps
from survpkg.reading.frames import as_frame


def assembled_table(chain: Chain) -> Assembled:
    """The data set's assembled table, which a job reads again, once."""
    if chain.table is None:
        assert isinstance(chain.dataset, Dataset)
        chain.table = assemble(_read(chain.dataset, chain.dataset.path, chain.dataset.survset), chain.dataset)
    return chain.table


def column_of_rows(chain: Chain, name: str) -> pd.Series:
    """Any column of the data set, in the user's rows that are analysed."""
    table, design = assembled_table(chain).frame, chain[PREPARE]
    assert chain.dataset is not None
    if len(table) <= design.table_rows.max() or (
        not chain.dataset.cuts_rows and len(table) != design.overview.rows_read
    ):
        raise InputError("the data has changed during the run. Run the workflow again.")
    return grouping_column(table, design.table_rows, name, chain.dataset)


def comparator(chain: Chain) -> Chain | None:
    """The analysis under `validation.against`, which must be of the same rows."""
    if chain.spec.validation is None or (other := chain.spec.validation.against) is None:
        return None
    assert chain.dataset is not None
    with located("validation.against"):
        spec = Analysis.for_data(other.keys or {}, chain.dataset, chain.seed)
        design = prepare(assembled_table(chain), chain.dataset, spec.smooth, **spec.preparing)
        if design.table_rows.tolist() != chain[PREPARE].table_rows.tolist():
            raise InputError(
                "uses other rows than this analysis. List the columns of both among the data set's "
                "covariates, and choose each analysis's own with covariates."
            )
    return Chain.of(design, spec, chain.seed, chain.dataset, chain.table)


def external_cohort(chain: Chain, other: Chain | None = None) -> Cohort:
    """The patients of `validation.path` or `validation.external`, with the columns that both chains need."""
    plan, design, dataset, spec = chain.spec.validation, chain[PREPARE], chain.dataset, chain.spec
    assert plan is not None
    assert dataset is not None
    imputes = all(fills_gaps(each[PREPARE]) for each in (chain, other or chain))
    if other is not None:
        ours, theirs = design.encoder, other[PREPARE].encoder
        covariates = {each.name: each for each in (*ours.covariates, *theirs.covariates)}
        encoder = replace(
            ours,
            covariates=tuple(covariates.values()),
            kernel=ours.kernel or theirs.kernel,
            curves=ours.curves + theirs.curves,
            derived=ours.derived + theirs.derived,
        )
        design = replace(design, encoder=encoder)

    def by_own_keys(frame: pd.DataFrame, own: DesignSpec) -> Cohort:
        if ("interval" in own.roles) != ("interval" in design.overview.roles):
            raise InputError(
                "time: must have two ends in both data sets, or in neither. An exact time has two equal ends."
            )
        return external_patients(frame, own, design.overview, design.encoder, spec.censoring_by, imputes)

    if plan.external is None:
        with located(f"validation.path ({plan.path})"):
            return prepare_held_out(_read(plan, plan.path), dataset, spec, design, imputes)
    with located("validation.external" + (f" ({plan.external.name})" if plan.external.name else "")):
        keys: dict[str, Any] = dict(plan.external.keys or {})
        if plan.external.table is None:
            own = Dataset.parse(keys)
            return by_own_keys(_read(own, own.path, own.survset), own)
        frame = as_frame(plan.external.table, "the external patients")
        keys = {key: value for key, value in keys.items() if key not in PRESENTATION_KEYS}
        if keys.keys() & {"time", "response", "endpoint"}:
            return by_own_keys(frame, DesignSpec.parse(keys))
        as_fitted = {key: getattr(dataset, key) for key in DesignSpec.model_fields if key != "where"}
        return prepare_held_out(frame, DesignSpec.parse(as_fitted | keys), spec, design, imputes)


def _read(spec: FileSpec, path: str | None, survset: str | None = None) -> pd.DataFrame:
    from survpkg.reading.files import read_file  # slow to import, and few jobs need it
    from survpkg.reading.survset import read_survset

    return (read_file(Path(path), spec) if path else read_survset(str(survset))).frame
