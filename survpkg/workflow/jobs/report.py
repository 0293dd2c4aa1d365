"""The job that writes the page, the findings and the manuscript."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from survpkg.basics.text import printable
from survpkg.config.dataset import Presentation
from survpkg.document.blocks import Block, Part
from survpkg.errors import InputError
from survpkg.pipeline.artifacts import replacing
from survpkg.pipeline.stamps import Settings
from survpkg.results.stored import read_analysis
from survpkg.results.writing.calculator import export, exported
from survpkg.results.writing.manuscript import write_manuscript
from survpkg.results.writing.page import render
from survpkg.results.writing.plain_text import as_plain_text
from survpkg.results.writing.sections import Section
from survpkg.workflow.jobs import Inputs
from survpkg.workflow.layout import FIGURES, FINDINGS, MANUSCRIPT, RESULTS, exports_of
from survpkg.workflow.settings import digest


def write_report(
    settings: Settings,
    inputs: Inputs,
    page: Path,
    unfinished: Mapping[str, Sequence[str]] = {},
    cores: int = 1,
) -> str:
    """Write the page, the findings and the manuscript, and return the text of the findings.

    `unfinished` has the causes of failure of each analysis or simulation that didn't finish. If there are
    any, the page gets no stamp, so that the next run makes it again.
    """
    sections = []
    for folder in (table.parent for table in inputs.get("coefficients", ())):
        dataset = settings["analyses"][folder.name]
        shown = Presentation.parse(settings["presentation"][dataset])
        sections.append(Section(folder.name, dataset, read_analysis(folder).presented(shown)))
        _export(sections[-1])
    simulations, guide = _simulations(inputs.get("scores", ()))
    findings = as_plain_text(sections, unfinished)
    if settings["analyses"]:  # first, as it draws the figures that the page shows too
        write_manuscript(sections, _beside(page, MANUSCRIPT), list(unfinished), cores, FIGURES)
        _write(_beside(page, FINDINGS), findings)
    stamp = "" if unfinished else digest(settings)
    _write(page, render(sections, simulations, unfinished, stamp, guide=guide))
    return findings


def _simulations(tables: Sequence[Path]) -> tuple[dict[str, Part], list[Block]]:
    """The page's section of each simulation, and the guide to their scores."""
    if not tables:
        return {}, []
    # These bring in the compiler, which a report of analyses alone need not wait for.
    from survpkg.studies.simulation.scores import read_scores
    from survpkg.studies.simulation.write_up import GUIDE_TO_SCORES, simulation_section

    studies = {table.parent.name: read_scores(table) for table in tables}
    return {name: simulation_section(name, study) for name, study in studies.items()}, [GUIDE_TO_SCORES]


def _export(section: Section) -> None:
    """Write an analysis's model and its calculator, or else remove any old one and log the reason."""
    file = None
    for path in exports_of(section.analysis):
        try:
            export(section.fitted, path, file := file or exported(section.fitted))
        except InputError as error:
            path.unlink(missing_ok=True)
            print(printable(f"There is no {path}: {error}"))


def _beside(page: Path, output: str) -> Path:
    """Where another output of the report goes, which under a storage plugin is beside the page's copy."""
    return page.parent / Path(output).relative_to(RESULTS)


def _write(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
