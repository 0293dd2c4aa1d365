"""The job that writes the page."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from survpkg.artifacts.stamps import Settings
from survpkg.artifacts.storage import replacing
from survpkg.report.page import Section, render
from survpkg.results.stored import read_summary
from survpkg.simulation.scores import read_scores
from survpkg.workflow.jobs import Inputs
from survpkg.workflow.settings import digest


def write_report(
    settings: Settings, inputs: Inputs, page: Path, unfinished: Mapping[str, Sequence[str]] = {}
) -> None:
    """With anything `unfinished`, the page gets no stamp."""
    folders = [table.parent for table in inputs.get("coefficients", ())]
    sections = [Section(each.name, settings["analyses"][each.name], read_summary(each)) for each in folders]
    studies = {table.parent.name: read_scores(table) for table in inputs.get("scores", ())}
    text = render(sections, studies, unfinished, stamp="" if unfinished else digest(settings))
    with replacing(page) as scratch:
        scratch.write_text(text, encoding="utf-8")
