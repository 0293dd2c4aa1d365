"""What a user can do about an effect that changes over time, as lines that their analysis would accept."""

from collections.abc import Iterator, Sequence

from survpkg.basics.text import as_yaml
from survpkg.cohort.design import Design
from survpkg.numerics.arrays import Floats
from survpkg.pipeline import PREPARE
from survpkg.pipeline.chain import Chain
from survpkg.pipeline.refusals import would_run


def remedies_for_change(
    chain: Chain, design: Design, names: Sequence[str], turns: Floats | None
) -> Iterator[str]:
    """The remedies for these covariates, the worst first. `turns` has the time at which to cut each term."""
    spec, encoder, whole = chain.spec, design.encoder, chain[PREPARE].encoder
    if would_run(chain, error=(family := "po" if spec.error == "ph" else "ph")):
        yield f"another family, such as error: {family}"
    linear = {term.covariate: term for term in encoder.linear_terms}
    if not (changing := [name for name in names if name in linear]):
        return
    worst = next((name for name in changing if linear[name].window is None), changing[0])
    position = encoder.terms.index(term := linear[worst])
    is_exposure = encoder.of_exposure[position]
    has_subgroups = is_exposure and spec.exposure is not None and spec.exposure.subgroups
    if turns is not None and term.window is None and not has_subgroups:
        cut = float(f"{min(turns[position], design.outcome.event_quantiles(design.weights, [0.9])[0]):.2g}")
        if _has_events_around(chain, cut) and would_run(chain, periods={**spec.periods, worst: (cut,)}):
            yield f"periods: {{{as_yaml(worst)}: [{cut:g}]}}"
    is_alone = all(columns == {worst} for columns in whole.columns_of_terms if worst in columns)
    is_column = worst in {each.name for each in encoder.covariates} and is_alone
    is_named = worst in spec.unpenalized or term.window is not None or is_exposure
    if is_column and term.gap is not None and not is_named and len(whole.sources) > 1:
        yield f"strata: {as_yaml(worst)} in place of that covariate"


def _has_events_around(chain: Chain, cut: float) -> bool:
    """Whether each cause that gets a model has events before the cut and after it."""
    root = chain.root
    outcome, causes = root[PREPARE].outcome, root[PREPARE].overview.causes
    modelled = range(len(causes) if root.spec.hazard == "cause_specific" else 1)
    events, is_early = [outcome.of_cause(cause).has_event for cause in modelled], outcome.ends_by(cut)
    return all((each & is_early).any() and (each & ~is_early).any() for each in events)
