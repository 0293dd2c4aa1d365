"""Prints docs/combinations.md, by asking the resolver about an example of each option and of each pair.

`make schema` stores the page, and test_combinations.py compares it with real fits.
"""

from itertools import combinations

from survpkg.catalog import ESTIMATORS
from survpkg.config import combinations as rules
from survpkg.config.offers import Offer
from survpkg.config.project import Call
from survpkg.config.resolver import Case, refusals
from survpkg.errors import InputError

TIMES = {"time": "time", "response": None, "event": {"column": "status", "values": [1]}}
RESPONSE = {"time": None, "response": "y", "event": None}
COMPETING = TIMES | {"event": {"column": "status", "values": [1], "competing": [2]}}

# The page's name for each option, and an example of its keys.
OPTIONS = {
    "`time` and `event`": TIMES,
    "a `time` with two ends": {"time": {"left": "left", "right": "right"}, "response": None, "event": None},
    "a censored `response`": TIMES | {"time": None, "response": "y"},
    "a `response` with no `event`": RESPONSE,
    "competing events with `hazard: subdistribution`": COMPETING | {"hazard": "subdistribution"},
    "competing events with `hazard: cause_specific`": COMPETING | {"hazard": "cause_specific"},
    "whole `case_weights`": {"case_weights": "count"},
    "fractional `case_weights`": {"case_weights": "sampling"},
    "`strata`": {"strata": "site"},
    "`entry`": {"entry": "entry"},
    "`time_varying`, with no `landmark`": {"id": "id", "time_varying": {"treated": {"from": "treated_on"}}},
    "`cluster`": {"cluster": "centre"},
    "`missing: impute`": {"missing": "impute", "imputation": {"count": 2, "sweeps": 2}},
    "`missing: model`": {"missing": "model"},
    "`variance: model`": {"variance": "model"},
    "`variance: robust`": {"variance": "robust"},
    "`ties: breslow`": {"ties": "breslow"},
    "`ties: efron`": {"ties": "efron"},
    "`ties: grouped`": {"ties": "grouped"},
    "`initial: ridge`": {"initial": "ridge"},
    "`initial: firth`": {"initial": "firth"},
    "`integration`": {"integration": "exact"},
    "`max_weight`": {"max_weight": 10, "missing": "model"},
    "a spline term": {"smooth": [{"of": "z", "knots": 0}]},
    "a kernel term": {"smooth": [{"of": "z", "basis": "kernel"}]},
    "`periods`": {"periods": {"x": [8]}},
    "`exposure`": {"exposure": "arm"},
    "`screen`": {"screen": {"keep": 2}},
    "`penalty: none`": {"penalty": "none"},
    "`penalty: log`": {"penalty": "log"},
    "`lasso` and the other penalties but `alasso`": {"penalty": "lasso"},
    "`grouped`": {"grouped": True},
    "`lambdas`": {"lambdas": [0.1, 0.01]},
    "`solver: iterated`": {"solver": "iterated"},
    "`criterion: cv`": {"criterion": "cv"},
    "`criterion: plug_in`": {"criterion": "plug_in"},
    "`aic` and the other criteria but `bic`": {"criterion": "aic"},
    "`method: perturbation`": {"resampling": {"method": "perturbation", "replicates": 2}},
    "`method: influence`": {"resampling": {"method": "influence", "replicates": 2}},
    "`method: double_selection`": {"inference": {"method": "double_selection"}},
    "`validation`": {"validation": {"folds": 2}},
    "`validation` with `times`": {"validation": {"folds": 2, "times": [3]}},
    "`profile_odds_rate`": {"profile_odds_rate": True},
}
# Three options whose verdict isn't that of their pairs.
TRIPLES = [
    ("`initial: firth`", "`cluster`", "`variance: model`"),
    ("`initial: firth`", "fractional `case_weights`", "`variance: model`"),
    ("`profile_odds_rate`", "whole `case_weights`", "`variance: robust`"),
    ("`profile_odds_rate`", "fractional `case_weights`", "`variance: robust`"),
    ("`periods`", "`validation`", "`missing: impute`"),
]
# Each estimator, under `ph` and under another error family if it has families.
MODELS = [
    (name, error)
    for name, each in ESTIMATORS.items()
    for error in ([None] if each.is_linear else ["ph", "po"])
]
FITS, NO_EFFECTS, REFUSED = "fits", "fits, with no adjusted effects", "is refused"

PAGE = """\
# Which options go together

Two options go together if the estimator offers both, and neither excludes the other. Any other
analysis is refused before a fit starts, with a message that names the option.
[config/README.md](../config/README.md) says what each key means.

`make schema` writes this page from the rules in `survpkg/config/combinations.py`.

## What each estimator offers

"`ph` only" means that the option needs `error: ph`, which is the default. The linear models have no `error`.

{offers}

## Which options exclude each other

These hold for every estimator that offers both options. Any pair that isn't listed goes together.

{exclusions}

- `missing: impute` excludes these options only if some cell really is empty.
- `hazard: subdistribution` refuses start-stop rows whose covariates change, or that go on after an event.
- `criterion: plug_in` needs `alasso` with its default exponent of 1.
- `censoring_by` needs `hazard: subdistribution`, or a `validation` without `entry` or `time_varying`.
- `exposure` refuses `times` if a covariate changes during follow-up or a patient has several events, and
  `subgroups` if the exposure itself has `periods`.
- `hazard` needs competing events, `imputation` needs `missing: impute`, and `max_weight` needs
  `missing: model`.

A cluster or fractional weights make the variance robust by default, and the robust variance reads any
weights as sampling weights. That explains most of the cases in which a third option changes the answer:

{triples}

## Where double selection gives no effects

With these options the analysis is fitted, but double selection gives no adjusted effects, and a
warning says why: {no_effects}.

For `missing` that holds only if some cell is empty. Double selection gives no effects in `fit_equations`
either. For more than {most_terms:,} terms or {most_cells:,} cells it takes minutes, so `auto` doesn't
start it: ask for it by name.
"""


def settings_of(model, *labels):
    """The keywords of `survpkg.fit` for these options under this estimator and error family."""
    estimator, error = model
    settings = {"estimator": estimator, "error": error, "covariates": ["x", "z", "arm", "stage"]}
    settings |= TIMES if Offer.TIME in ESTIMATORS[estimator].offers else RESPONSE
    return settings | {key: value for label in labels for key, value in OPTIONS[label].items()}


def quick_settings_of(model, *labels):
    """As `settings_of`, but the slowest estimators get two values of λ wherever they would repeat a path."""
    repeats = any(key in OPTIONS[label] for label in labels for key in ("resampling", "validation"))
    is_slow = model[0] in ("npmle", "marginal", "gehan") and (repeats or "`criterion: cv`" in labels)
    is_short = is_slow and verdict(model, "`lambdas`", *labels) == verdict(model, *labels)
    return settings_of(model, *["`lambdas`"] * is_short, *labels)


def pairs():
    """Every two options but those that are different values of one key."""
    return [
        (first, second)
        for first, second in combinations(OPTIONS, 2)
        if OPTIONS[first] | OPTIONS[second] == OPTIONS[second] | OPTIONS[first]
    ]


def verdict(model, *labels):
    """What the resolver says, of data that has empty cells wherever `missing` allows them."""
    try:
        call = Call.parse(settings_of(model, *labels))
    except InputError:
        return REFUSED
    case = Case(call, call.roles, call.missing, call.missing != "error", call.case_weights == "sampling")
    if refusals([*rules.IMPUTATION_RULES, *rules.INITIAL_FIT_RULES], case):
        return REFUSED
    is_asked = call.inference.method == "double_selection"
    return NO_EFFECTS if is_asked and refusals(rules.DOUBLE_SELECTION_RULES, case) else FITS


def _table(heading, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in [heading, ["---"] * len(heading), *rows])


def page_text():
    models = {label: {model for model in MODELS if verdict(model, label) != REFUSED} for label in OPTIONS}
    others = {label: {FITS: [], NO_EFFECTS: [], REFUSED: []} for label in OPTIONS}
    for first, second in pairs():
        found = {verdict(model, first, second) for model in models[first] & models[second]}
        assert len(found) <= 1, f"{first} goes with {second} for some estimators alone"
        for each in found:
            others[first][each].append(second)
            others[second][each].append(first)

    def offer(label, estimator):
        errors = {error for name, error in models[label] if name == estimator}
        return "no" if not errors else "`ph` only" if errors == {"ph"} else "yes"

    return PAGE.format(
        offers=_table(
            ["option", *(f"`{name}`" for name in ESTIMATORS)],
            ([label, *(offer(label, name) for name in ESTIMATORS)] for label in OPTIONS),
        ),
        exclusions=_table(
            ["option", "can't go with"],
            ([label, "; ".join(found[REFUSED])] for label, found in others.items() if found[REFUSED]),
        ),
        triples=_table(
            ["options", "the analysis"], (["; ".join(each), verdict(MODELS[0], *each)] for each in TRIPLES)
        ),
        no_effects="; ".join(others["`method: double_selection`"][NO_EFFECTS]),
        most_terms=rules.MOST_TERMS,
        most_cells=rules.MOST_CELLS,
    )


if __name__ == "__main__":
    print(page_text(), end="")
