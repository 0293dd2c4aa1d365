"""The description of the patients: Table 1, the observed curves and the univariable effects.

These tables take longer than a fit, so they are worked out when they are first read.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain as chain_rows
from typing import Self

import pandas as pd

from survpkg.cohort.design import Cohort
from survpkg.cohort.patients import Census, Patients
from survpkg.document.numbers import MOST_ROWS
from survpkg.estimators.interface import Findings
from survpkg.inference.observed import ObservedGroups
from survpkg.numerics.arrays import Flags, Integers
from survpkg.pipeline import PREPARE
from survpkg.pipeline.artifacts import typed_table
from survpkg.pipeline.chain import Chain
from survpkg.pipeline.other_tables import comparator, external_cohort
from survpkg.pipeline.work import Work
from survpkg.results.tables import standing_out
from survpkg.studies.description import TABLES
from survpkg.studies.description.characteristics import EXTERNAL_GROUP, characteristics
from survpkg.studies.description.groups import groups_of_rows
from survpkg.studies.description.observed import observed_curves
from survpkg.studies.description.univariable import univariable_effects
from survpkg.terms.encoder import Encoder
from survpkg.terms.periods import START


@dataclass(frozen=True)
class Description:
    """What is kept of an analysis, from which to make the three tables."""

    cohort: Cohort  # with copies of the columns that it describes, so that the user's table may change
    encoder: Encoder  # of those columns' terms
    chain: Chain  # detached, so that a fit keeps neither the whole design nor the table
    groups: Mapping[str, Flags]
    ids: Integers | None  # of each of the user's rows, if there is an `id`
    census: Census
    external: Cohort | None  # the patients of `validation.external`

    @classmethod
    def of(cls, chain: Chain, effects: pd.DataFrame) -> Self:
        """Describe the covariates that stand out in this table of effects, and those of the curves."""
        positions = standing_out(effects).index[: 2 * MOST_ROWS]
        design, terms = chain[PREPARE], chain[PREPARE].encoder.terms
        names = {terms[position].covariate for position in positions}
        is_always_shown = ~design.encoder.linear | design.encoder.of_exposure
        shown = (k for k, term in enumerate(terms) if term.covariate in names or is_always_shown[k])
        encoder = design.encoder.only(shown)
        wanted = design.values if design.overview.imputes else {*encoder.sources, START}
        values = {name: column.copy() for name, column in design.values.items() if name in wanted}
        copies = {name: column.copy() for name, column in design.outcome.columns().items()}
        outcome = design.outcome.from_columns(copies)
        cohort = Cohort(
            design.overview, outcome, values, design.weights.copy(), design.cluster, links=design.links
        )
        plan = chain.spec.validation
        external = external_cohort(chain, comparator(chain)) if plan and plan.external else None
        ids = None if design.identifiers is None else design.identifiers.get("id")
        codes = None if ids is None else pd.factorize(ids)[0]
        return cls(cohort, encoder, chain.detached(), groups_of_rows(chain), codes, chain.census, external)

    @cached_property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        spec, is_independent = self.chain.spec, self.census.is_independent
        observed = ObservedGroups(Patients.of(self.cohort, spec.variance), self.groups, spec, is_independent)
        observed = observed if spec.exposure is None else observed.from_enough_at_risk()
        has_errors = is_independent or spec.exposure is not None
        linear = replace(self.encoder, curves=(), kernel=None)
        found = {
            "characteristics": characteristics(observed, self.encoder, self.ids, has_errors, self.external),
            "observed": observed_curves(observed, spec.resampling.level if has_errors else None),
            "univariable": univariable_effects(self.chain, self.cohort, linear),
        }
        if self.external is not None:
            others = ObservedGroups(Patients.of(self.external, spec.variance), {}, spec, is_independent=False)
            rows = characteristics(others, self.encoder, None, has_errors=False, beside=self.cohort)
            found["characteristics"] = chain_rows(
                found["characteristics"], ((EXTERNAL_GROUP, *row[1:]) for row in rows)
            )
        return {name: typed_table(TABLES[name], list(rows)) for name, rows in found.items()}


def check(chain: Chain) -> Iterable[str]:
    groups_of_rows(chain)
    return ()


def findings(chain: Chain) -> Findings:
    """The medians of the groups of `group_by`. The study of an exposure gives its own."""
    spec, design = chain.spec, chain[PREPARE]
    if spec.exposure or "time" not in design.overview.roles or not (groups := groups_of_rows(chain)):
        return Findings()
    observed = ObservedGroups(Patients.of(design, spec.variance), groups, spec, chain.census.is_independent)
    return Findings(tables={"contrasts": list(observed.median_rows())})


WORK: Work[None] = Work(check=check, findings=findings, deferred=Description.of)
