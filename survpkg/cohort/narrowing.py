"""The covariates that one analysis makes of its data set's: all of them or some, and any exposure.

The rows are chosen by all the data set's covariates, so analyses with different covariates share their rows.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from survpkg.basics.text import folded
from survpkg.cohort.roles import UsedColumns, expanded_formulas
from survpkg.config.dataset import DesignSpec
from survpkg.config.smooth import Smooth
from survpkg.errors import InputError, located, suggestion
from survpkg.reading.names import Names
from survpkg.terms.formulas import Derived


@dataclass(frozen=True)
class Choice:
    """What an analysis asks of the data set's covariates."""

    covariates: Sequence[str] | None = None  # those that it keeps; None keeps them all
    exposure: str | None = None
    subgroups: Sequence[str] = ()

    def with_exposure(self, table: pd.DataFrame, spec: DesignSpec, smooth: Sequence[Smooth]) -> DesignSpec:
        """The data set's keys, with the exposure put among the covariates if they are listed without it."""
        if self.exposure is None:
            return spec
        with located("exposure"):
            column = folded(Names(map(str, table.columns.tolist()), "column").find(self.exposure))
        if spec.covariates is None:
            return spec
        columns = {folded(str(name)) for name in table.columns.tolist()}
        used = [name for term in smooth for name in term.columns]
        for text in spec.covariates:
            formula = Derived.parse(text, lambda name: folded(name) in columns)
            used += [text] if formula is None else formula.sources
        if column in map(folded, used):
            return spec
        return spec.model_copy(update={"covariates": (self.exposure, *spec.covariates)})

    def narrowed(
        self, columns: UsedColumns, spec: DesignSpec, smooth: Sequence[Smooth], hierarchy: bool
    ) -> UsedColumns:
        """The columns with the chosen covariates alone. A subgroup's column that is left out is auxiliary."""
        curved = {name for term in smooth for name in term.columns}
        available = [*dict.fromkeys([*columns.covariates, *sorted(curved)])]
        with located("exposure"):
            exposure = self.exposure and Names(available, "covariate").find(self.exposure)
        subgroups = [
            _find(name, [*available, *(spec.strata or ())], "exposure.subgroups") for name in self.subgroups
        ]
        if exposure in subgroups:
            raise InputError(f"exposure.subgroups: {exposure!r} is the exposure itself.")
        columns = replace(columns, exposure=exposure, subgroups=subgroups)
        if self.covariates is None:
            return columns

        is_column = set(available).__contains__
        listed = [
            text if Derived.parse(text, is_column) else _find(text, available) for text in self.covariates
        ]
        entries = [Derived.parse(text, is_column) or text for text in listed]
        for name in (name for entry in entries for name in _sources(entry) if name not in available):
            raise _not_a_covariate(name, available, "covariates")
        if exposure and not any(exposure in _sources(entry) for entry in entries):
            # The exposure keeps the form that the data set gives it, such as a logarithm.
            forms = [each for each in columns.formulas or () if _sources(each) == (exposure,)]
            listed = [
                *(each if isinstance(each, str) else each.name for each in forms or [exposure]),
                *listed,
            ]
        own = spec.model_copy(update={"covariates": tuple(dict.fromkeys(listed))})
        formulas = expanded_formulas(columns.frame, own, curved, hierarchy)
        if formulas is None:
            entries = [Derived.parse(text, is_column) or text for text in listed]
            covariates = [each for each in entries if isinstance(each, str) and each not in curved]
        else:
            covariates = [name for each in formulas for name in _sources(each)]
        aside = [name for name in subgroups if name not in (*covariates, *curved, *(spec.strata or ()))]
        auxiliary = [*columns.auxiliary, *aside]
        return replace(
            columns, covariates=[*dict.fromkeys(covariates)], formulas=formulas, auxiliary=auxiliary
        )


def _sources(entry: str | Derived) -> tuple[str, ...]:
    return (entry,) if isinstance(entry, str) else entry.sources


def _find(name: str, available: Sequence[str], key: str = "covariates") -> str:
    """The data set's spelling of a covariate's name."""
    try:
        return Names(available, "covariate").find(name)
    except InputError:
        raise _not_a_covariate(name, available, key) from None


def _not_a_covariate(name: str, available: Sequence[str], key: str) -> InputError:
    remedy = "To use another column, list it under the data set's covariates."
    return InputError(
        f"{key}: {name!r} is not a covariate of the data set. {suggestion(name, available)} {remedy}"
    )
