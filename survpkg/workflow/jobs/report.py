"""The job that writes the page, the findings and the manuscript."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from survpkg.artifacts.stamps import Settings
from survpkg.artifacts.storage import replacing
from survpkg.config.presentation import Presentation
from survpkg.report.manuscript import write_manuscript
from survpkg.report.page import render
from survpkg.report.plain_text import as_plain_text
from survpkg.report.sections import Section
from survpkg.results.stored import read_summary
from survpkg.simulation.scores import read_scores
from survpkg.workflow.jobs import Inputs
from survpkg.workflow.layout import FINDINGS, MANUSCRIPT
from survpkg.workflow.settings import digest


def write_report(
    settings: Settings, inputs: Inputs, page: Path, unfinished: Mapping[str, Sequence[str]] = {}
) -> str:
    """Returns the findings. With anything `unfinished`, the page gets no stamp."""
    sections = []
    for folder in (table.parent for table in inputs.get("coefficients", ())):
        dataset = settings["analyses"][folder.name]
        shown = Presentation.parse(settings["presentation"][dataset])
        sections.append(Section(folder.name, dataset, read_summary(folder).presented(shown)))
    studies = {table.parent.name: read_scores(table) for table in inputs.get("scores", ())}
    findings = as_plain_text(sections, unfinished)
    text = render(sections, studies, unfinished, stamp="" if unfinished else digest(settings))
    if settings["analyses"]:
        write_manuscript(sections, Path(MANUSCRIPT), list(unfinished))
        _write(Path(FINDINGS), findings)
    _write(page, text)
    return findings


def _write(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
