"""Reading an external data set, which has keys of its own, as patients for a fitted model to predict."""

from collections.abc import Sequence

import pandas as pd

from survpkg.basics.text import folded
from survpkg.cohort.assembly.steps import assemble
from survpkg.cohort.design import Cohort
from survpkg.cohort.overview import Overview
from survpkg.cohort.subjects import held_out_cohort
from survpkg.config.dataset import DesignSpec
from survpkg.config.derived import Derivation
from survpkg.config.expressions import with_sources
from survpkg.errors import InputError
from survpkg.terms.encoder import Encoder


def external_patients(
    frame: pd.DataFrame,
    spec: DesignSpec,
    fitted: Overview,
    encoder: Encoder,
    censoring_by: Sequence[str],
    imputes: bool,
) -> Cohort:
    """The cohort that `spec` makes of this table, with the model's covariates and strata.

    A covariate that the fitted data set derives is derived in the same way, unless this one has its own rule.
    """
    _require_same_outcome(spec, fitted)
    strata = tuple(each.name for each in fitted.strata_by)
    own = {folded(each.name) for each in spec.derive}
    inherited = [(name, text) for name, text in fitted.assembly.derived if folded(name) not in own]
    needed = with_sources(inherited, [*encoder.sources, *strata])
    added = [Derivation(name=name, expression=text) for name, text in inherited if folded(name) in needed]
    keys = {"derive": (*spec.derive, *added), "strata": strata or None, "covariates": tuple(encoder.sources)}
    # The columns of its own expressions may be of other kinds than the fitted table's of those names.
    typed = with_sources([(each.name, each.expression) for each in spec.derive], own)
    sources = tuple(each for each in fitted.assembly.sources if folded(each.name) in needed - typed)
    assembled = assemble(frame, spec.model_copy(update=keys), is_held_out=True, sources=sources)
    return held_out_cohort(assembled, fitted, encoder, censoring_by, imputes)[0]


def _require_same_outcome(spec: DesignSpec, fitted: Overview) -> None:
    if "event" not in spec.roles or ("time" in spec.roles) != ("time" in fitted.roles):
        raise InputError("needs the same kind of outcome as the fitted data set, with an event.")
    if ("competing" in spec.roles) != ("competing" in fitted.roles):
        which = "this data set" if "competing" in spec.roles else "the fitted data set"
        raise InputError(
            f"only {which} has competing events, so the predicted and the observed risks would mean "
            "different things. List the competing events in both, or in neither."
        )
    if spec.landmark != fitted.assembly.landmark:
        raise InputError("landmark: must be the same as the fitted data set's, as the risks count from it.")
