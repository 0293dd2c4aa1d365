"""Putting the page together."""

from collections.abc import Sequence
from dataclasses import dataclass

from jinja2 import Environment, PackageLoader, StrictUndefined

from survpkg.report.figures import figures
from survpkg.report.table import rows
from survpkg.report.wording import family_words, method
from survpkg.results.summary import Summary
from survpkg.version import __version__


@dataclass(frozen=True)
class Section:
    analysis: str
    dataset: str
    summary: Summary


def render(sections: Sequence[Section]) -> str:
    """The report as HTML that needs no other file and runs no script."""
    environment = Environment(
        loader=PackageLoader("survpkg.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(family_words=family_words, figures=figures, method=method, rows=rows)
    return environment.get_template("page.html").render(
        sections=sections,
        datasets={section.dataset: section.summary.overview for section in sections},
        version=__version__,
    )
