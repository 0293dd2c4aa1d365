"""Putting the page together."""

from collections.abc import Mapping, Sequence

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from survpkg.basics.fingerprint import PACKAGE
from survpkg.basics.version import __version__
from survpkg.display.numbers import MOST_ROWS, number, probability
from survpkg.display.references import cited_in
from survpkg.errors import listing
from survpkg.report.cohort import cohort_sentences, flow, table_one
from survpkg.report.curves import curves_table
from survpkg.report.features import features_of
from survpkg.report.finding import finding
from survpkg.report.paper_tables import AT_VALUES
from survpkg.report.sections import Section, by_cohort
from survpkg.report.stability import stability_tables
from survpkg.report.table import rows, term_lines, univariable_failures
from survpkg.report.wording import method, model_words, shows_model
from survpkg.simulation import report as simulations
from survpkg.simulation.scores import ScoredSimulation

__all__ = ["Section", "render", "render_part"]

HELPERS = [cited_in, cohort_sentences, features_of, finding, flow, listing, method, model_words, number]
HELPERS += [probability, rows, stability_tables, table_one, term_lines, univariable_failures]
HELPERS += [curves_table, shows_model]


def render(
    sections: Sequence[Section],
    studies: Mapping[str, ScoredSimulation] = {},
    unfinished: Mapping[str, Sequence[str]] = {},
    stamp: str = "",
    is_stored: bool = True,
) -> str:
    """The report as HTML that needs no other file and runs no script. `unfinished` gives the causes."""
    contents = {
        "sections": sections,
        "groups": by_cohort(sections),
        "studies": studies,
        "is_stored": is_stored,
    }
    return render_part("page.html", **contents, unfinished=unfinished, stamp=stamp, version=__version__)


def render_part(template: str, **contents: object) -> str:
    environment = Environment(
        loader=FileSystemLoader([PACKAGE / "report/templates", PACKAGE]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        {helper.__name__: helper for helper in HELPERS},
        simulations=simulations,
        MOST_ROWS=MOST_ROWS,
        AT_VALUES=AT_VALUES,
    )
    return environment.get_template(template).render(**contents)
