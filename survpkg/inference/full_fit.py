"""When one fit of all the terms gives the adjusted effects, and how wide that fit's intervals are."""

from dataclasses import replace

from survpkg.cohort.overview import Overview
from survpkg.config.analysis import AnalysisSpec
from survpkg.estimators.leverage import is_sandwich
from survpkg.numerics.arrays import Flags
from survpkg.pipeline import PREPARE
from survpkg.pipeline.chain import Chain
from survpkg.pipeline.side_fits import FullFit
from survpkg.pipeline.wald import effective_events
from survpkg.terms.encoder import Encoder
from survpkg.terms.typical import TypicalValues

# The intervals of the full fit have been measured down to this many events for each term.
LEAST_EVENTS_PER_TERM = 2.5


def has_scarce_events(chain: Chain) -> bool:
    """Whether the events are too few for one fit of all the terms. Firth's penalty suits few events."""
    design, spec = chain[PREPARE], chain.spec
    is_scarce = effective_events(design, spec.variance) < LEAST_EVENTS_PER_TERM * len(design.encoder.terms)
    return is_scarce and (spec.initial != "firth" or design.why_no_full_fit is not None)


def insists_on_full_fit(chain: Chain) -> bool:
    """Whether the user asked for the fit of all the terms, so that double selection may not replace it."""
    return chain.spec.inference.method == "full" or chain.spec.is_prespecified


def tries_full_fit(chain: Chain) -> bool:
    """Whether the effects come from the fit of all the terms, unless that fit fails."""
    return insists_on_full_fit(chain) or (
        chain.spec.inference.method != "double_selection" and not has_scarce_events(chain)
    )


def has_plain_intervals(spec: AnalysisSpec, overview: Overview) -> bool:
    """Whether the intervals aren't widened for few events: those of a prespecified model-based fit.

    A fit to intervals has a variance of its own that holds in small samples.
    """
    return (spec.is_prespecified and not is_sandwich(overview, spec)) or spec.fits_intervals


def allows_for_dispersion(spec: AnalysisSpec, overview: Overview) -> bool:
    """Whether double selection scales its variances by the martingale residuals."""
    return not (is_sandwich(overview, spec) or spec.is_linear or spec.fits_intervals)


def searched_terms(encoder: Encoder, spec: AnalysisSpec) -> Flags:
    """Which linear terms get q-values. An exposure gets none, nor does any term of a prespecified model."""
    return ~encoder.of_exposure[encoder.linear] & (not spec.is_prespecified)


def full_fit(chain: Chain, typical: TypicalValues | None = None) -> FullFit:
    """The fit of all the chain's terms, with the widening that this analysis gives its intervals."""
    fit = FullFit.of(chain, typical)
    return replace(fit, terms_per_event=0.0) if has_plain_intervals(chain.spec, fit.design.overview) else fit
