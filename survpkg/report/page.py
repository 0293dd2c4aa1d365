"""Putting the page together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from jinja2 import Environment, PackageLoader, StrictUndefined

from survpkg.basics.version import __version__
from survpkg.report import study
from survpkg.report.comparison import accuracy_lines, term_lines
from survpkg.report.figures import figures, validation_figures
from survpkg.report.missingness import pattern_rows, step_tables
from survpkg.report.table import number, rows
from survpkg.report.validation import accuracy_rows, how_validated
from survpkg.report.wording import full_model_name, method, model_words
from survpkg.results.summary import Summary
from survpkg.simulation.scores import Study


@dataclass(frozen=True)
class Section:
    analysis: str
    dataset: str
    summary: Summary


def render(
    sections: Sequence[Section],
    studies: Mapping[str, Study] = {},
    unfinished: Mapping[str, Sequence[str]] = {},
    stamp: str = "",
) -> str:
    """The report as HTML that needs no other file and runs no script. `unfinished` gives the causes."""
    environment = Environment(
        loader=PackageLoader("survpkg.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        model_words=model_words, figures=figures, full_model_name=full_model_name, method=method, rows=rows
    )
    environment.globals.update(number=number, pattern_rows=pattern_rows, step_tables=step_tables)
    environment.globals.update(study_facts=study.facts, study_tables=study.tables)
    environment.globals.update(
        term_lines=term_lines, accuracy_lines=accuracy_lines, accuracy_rows=accuracy_rows
    )
    environment.globals.update(how_validated=how_validated, validation_figures=validation_figures)
    # Analyses of one data set share its description, unless a smooth term cost one of them some rows.
    groups: dict[tuple[str, str], list[Section]] = {}
    for section in sections:
        groups.setdefault((section.dataset, str(section.summary.overview.missing)), []).append(section)
    template = environment.get_template("page.html")
    return template.render(
        sections=sections,
        groups=list(groups.values()),
        studies=studies,
        unfinished=unfinished,
        stamp=stamp,
        version=__version__,
    )
