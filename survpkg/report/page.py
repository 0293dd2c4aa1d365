"""Putting the page together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from survpkg.basics.fingerprint import PACKAGE
from survpkg.basics.version import __version__
from survpkg.display.numbers import MOST_ROWS, number, probability
from survpkg.errors import listing
from survpkg.report.features import features_of
from survpkg.report.figures import figures
from survpkg.report.table import rows, term_lines
from survpkg.report.wording import method, model_words
from survpkg.results.summary import Summary
from survpkg.simulation import report as simulations
from survpkg.simulation.scores import ScoredSimulation


@dataclass(frozen=True)
class Section:
    analysis: str
    dataset: str
    summary: Summary


def render(
    sections: Sequence[Section],
    studies: Mapping[str, ScoredSimulation] = {},
    unfinished: Mapping[str, Sequence[str]] = {},
    stamp: str = "",
) -> str:
    """The report as HTML that needs no other file and runs no script. `unfinished` gives the causes."""
    environment = Environment(
        loader=FileSystemLoader([PACKAGE / "report/templates", PACKAGE]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    helpers = [features_of, figures, listing, method, model_words, number, probability, rows, term_lines]
    environment.globals.update(
        {helper.__name__: helper for helper in helpers}, simulations=simulations, MOST_ROWS=MOST_ROWS
    )
    # Analyses of one data set share its description, unless a smooth term cost one of them some rows.
    groups: dict[tuple[str, str], list[Section]] = {}
    for section in sections:
        groups.setdefault((section.dataset, str(section.summary.overview.missing)), []).append(section)
    template = environment.get_template("page.html")
    contents = {"sections": sections, "groups": list(groups.values()), "studies": studies}
    return template.render(**contents, unfinished=unfinished, stamp=stamp, version=__version__)
