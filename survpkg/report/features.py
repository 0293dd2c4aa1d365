"""What an estimator or a stage adds to the report, through the module that it names as its `report`.

Each of these is optional there:

    is_shown(summary)            False if it failed, and so adds nothing
    sentences(summary)           for the paragraph on the method, after the model
    closing_sentences(summary)   for the end of that paragraph
    finding(summary)             sentences for the finding that opens the analysis
    figures(summary)             its figures
    paper_tables(summary)        its tables for the Word file
    TEMPLATE                     a folded section, which sees the module as `feature`
    compared(summaries)          lines for the table of a data set's analyses, each a name and its cells
"""

from importlib import import_module
from types import ModuleType
from typing import Any

from survpkg.config.estimators import ESTIMATORS
from survpkg.results import STAGES
from survpkg.results.summary import Summary


def features_of(*summaries: Summary) -> list[ModuleType]:
    specs = [summary.spec for summary in summaries]
    names = [ESTIMATORS[spec.estimator].report for spec in specs]
    names += [stage.report for stage in STAGES if any(map(stage.is_asked, specs))]
    modules = [import_module(name) for name in dict.fromkeys(names) if name is not None]
    return [own for own in modules if not hasattr(own, "is_shown") or any(map(own.is_shown, summaries))]


def added(function: str, summary: Summary) -> list[Any]:
    features = (feature for feature in features_of(summary) if hasattr(feature, function))
    return [item for feature in features for item in getattr(feature, function)(summary)]
