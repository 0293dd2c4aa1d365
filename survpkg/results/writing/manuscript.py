"""The folder results/manuscript/: the Word file, and each figure as SVG and as PDF."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from survpkg.document.blocks import Block, Bullets, Figures, Heading, Paragraph, Part
from survpkg.document.drawing import Image
from survpkg.document.references import cited_in
from survpkg.pipeline.artifacts import replacing
from survpkg.results.writing.cohort import cohort_sentences
from survpkg.results.writing.curves import curves_table
from survpkg.results.writing.figure_files import write_figures
from survpkg.results.writing.flow import flow_table
from survpkg.results.writing.hooks import write_ups
from survpkg.results.writing.paper_tables import effects_table
from survpkg.results.writing.sections import COHORT_FIGURES, Section, by_cohort, most_described

FIGURES = "figures"


def write_manuscript(
    sections: Sequence[Section],
    file: Path,
    unfinished: Sequence[str] = (),
    cores: int = 1,
    figures: Path | None = None,
) -> None:
    """Write the Word file and the figures. Up to `cores` processes draw the figures that have changed.

    The folder of the `figures` is beside the file, unless it is given.
    """
    images = dict(_named_images(sections))
    write_figures(images, figures or file.parent / FIGURES, cores)
    files = {id(image): f"{FIGURES}/{name}.svg and .pdf" for name, image in images.items()}
    content = manuscript(sections, files, unfinished)
    with replacing(file) as scratch:
        scratch.write_bytes(content)


def manuscript(
    sections: Sequence[Section], files: Mapping[int, str] = {}, unfinished: Sequence[str] = ()
) -> bytes:
    """The Word file's content. `files` has the name of each figure that was saved, by its image's `id`."""
    from survpkg.document.word import as_word  # slow to import

    blocks: list[Block] = [Heading("Methods, results and tables for a manuscript", 0)]
    if files:
        advice = "A later run writes this file anew. Save it under another name before you edit it."
        blocks += [Paragraph(advice)]
    if unfinished:
        blocks += [Paragraph(f"Not finished, and so not in this file: {', '.join(unfinished)}.")]
    for group in by_cohort(sections):
        first = most_described(group)
        blocks += [Heading(f"The patients: {group[0].dataset}")]
        blocks += [Paragraph(cohort_sentences(*(section.fitted for section in group)))]
        blocks += [table for study in write_ups(first) for table in study.cohort_tables(first)]
        blocks += [flow_table(first)]
        blocks += [block for section in group for block in _analysis(section, files)]
    if references := cited_in(" ".join(section.methods for section in sections)):
        blocks += [Heading("References"), *map(Paragraph, references)]
    return as_word(blocks)


def _analysis(section: Section, files: Mapping[int, str]) -> Iterator[Block]:
    fitted, studies = section.fitted, write_ups(section.fitted)
    yield Heading(f"Analysis: {section.analysis}")
    yield Part("Statistical methods", [Paragraph(section.methods)])
    yield Part("Results", [Paragraph(section.finding)])
    yield from (table for study in studies for table in study.lead_tables(fitted))
    if len(fitted.results.coefficients):
        yield effects_table(fitted)
    if (curves := curves_table(fitted)) is not None:
        yield curves
    yield from (table for study in studies for table in study.tables(fitted))
    yield from (
        block for study, images in section.study_images.items() for block in study.manuscript(fitted, images)
    )
    yield from (table for study in studies for table in study.supplementary_tables(fitted))
    if fitted.results.warnings:
        yield Part("Warnings to settle before you submit", [Bullets(fitted.results.warnings)])
    if saved := [image for image in section.images if id(image) in files]:
        legends = [
            replace(image, is_embedded=False, caption=f"{image.caption} [{files[id(image)]}]")
            for image in saved
        ]
        yield Part("Figure legends", [Figures(legends)])


def _named_images(sections: Sequence[Section]) -> Iterator[tuple[str, Image]]:
    """Each figure with its file's name. The name is safe, as it never holds a column's name or a label."""
    taken = set()
    for group in by_cohort(sections):
        for section in group:
            for image in section.images:
                if section is group[0] or image.kind not in COHORT_FIGURES:
                    name, number = f"{section.analysis}-{image.kind}", 1
                    while name.casefold() in taken:
                        name = f"{section.analysis}-{image.kind}-{(number := number + 1)}"
                    taken.add(name.casefold())
                    yield name, image
