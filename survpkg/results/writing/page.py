"""The report's page: each analysis, then its patients, and then any simulations."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from survpkg.basics.version import __version__
from survpkg.document.blocks import Block, Bullets, Facts, Faint, Figures, Line, Paragraph, Part, TextTable
from survpkg.document.html import fill_template
from survpkg.document.references import cited_in
from survpkg.results.fitted import FittedAnalysis
from survpkg.results.writing.cohort import cohort_sentences, how_read
from survpkg.results.writing.curves import curves_table
from survpkg.results.writing.finding import finding
from survpkg.results.writing.flow import flow_table
from survpkg.results.writing.hooks import write_ups
from survpkg.results.writing.methods import model_words, shows_model
from survpkg.results.writing.paper_tables import AT_VALUES
from survpkg.results.writing.sections import Section, by_cohort, most_described
from survpkg.results.writing.table import rows, term_lines, univariable_failures

TEMPLATES = Path(__file__).with_name("templates")
COVARIATES_TITLE = "Which covariates matter, and how sure that is"


def render(
    sections: Sequence[Section],
    simulations: Mapping[str, Part] = {},
    unfinished: Mapping[str, Sequence[str]] = {},
    stamp: str = "",
    is_stored: bool = True,
    guide: Sequence[Block] = (),
) -> str:
    """The report as HTML that needs no other file and runs no script.

    `unfinished` has the causes of each failure, and `guide` says how to read the `simulations`.
    """
    analyses = {"sections": sections, "groups": by_cohort(sections), "unfinished": unfinished}
    questions = {section.question for section in sections} or {"Simulation studies" if simulations else None}
    title = (questions.pop() or COVARIATES_TITLE) if len(questions) == 1 else "The results of the study"
    others = {
        "title": title,
        "simulations": simulations,
        "guide": guide,
        "stamp": stamp,
        "is_stored": is_stored,
    }
    return fill_template(TEMPLATES / "page.html", **analyses, **others, version=__version__, **HELPERS)


def answer(section: Section) -> Iterator[Block]:
    """The blocks that answer the analysis's own question, if it has one."""
    for study, images in section.study_images.items():
        yield from study.lead_page(section.fitted, images)


def main_figures(section: Section) -> Figures:
    return Figures([image for image in section.images if image.is_main])


def below_main_table(section: Section) -> Iterator[Block]:
    """The blocks that follow an analysis's main table and figures: its methods and each study's part."""
    fitted = section.fitted
    references = Bullets(cited_in(section.methods), "references")
    yield Part("The methods, for your paper", [Paragraph(section.methods, "method"), references])
    if (table := _coefficients(fitted)).lines:
        yield Part("Coefficients per unit, standard errors and p-values", [table])
    for study, images in section.study_images.items():
        yield from study.page(fitted, images)


def _coefficients(fitted: FittedAnalysis) -> TextTable:
    is_tested = fitted.results.coefficients["effect"].notna().any()
    measure = f"coefficient, {fitted.level} interval"
    model = (fitted.model_name.capitalize(), Faint("coefficient" if fitted.ignores_screen else measure))
    headings = (("Adjusted effect", Faint(measure)), "Standard error", "p-value", model, "Standard error")
    columns, lines = slice(0 if is_tested else 3, 5 if shows_model(fitted) else 3), []
    for row in rows(fitted, with_ratios=False):
        name = (f"{row.label} ", Faint(row.where)) if row.term in fitted.typical.conditions else row.label
        lines.append(Line(name, row.details[columns]))
    return TextTable("", ["Term", *headings[columns]], lines, style="coefficients")


def about_patients(group: Sequence[Section], sections: Sequence[Section]) -> Part:
    """The section on the cohort that a `group` of the report's `sections` share."""
    first, analyses = group[0], [section.fitted for section in group]
    blocks: list[Block] = [Paragraph(cohort_sentences(*analyses))]
    for study, images in first.study_images.items():
        blocks += study.cohort_page(most_described(group), images)
    diagram = Figures([image for image in first.images if image.kind == "flow"])
    reading: list[Block] = [flow_table(first.fitted), diagram, Facts(list(how_read(analyses)))]
    blocks.append(Part("Which rows were used, and how the file was read", reading))
    compared = [section for section in sections if section.dataset == first.dataset]
    if len(compared) > 1 and compared[0] is first:
        table = _comparison(compared)
        blocks.append(Part(f"The analyses of {first.dataset}, side by side", [table], "comparison"))
    title = f"The patients: {first.dataset}" if len(sections) > 1 else "The patients"
    return Part(title, blocks, "dataset", is_folded=False)


def _comparison(sections: Sequence[Section]) -> TextTable:
    analyses = [section.fitted for section in sections]
    caption = (
        "Coefficients and their standard errors. Each kind of model has its own scale, and in a linear model "
        "the sign is reversed. "
    )
    if any(fitted.spec.validation for fitted in analyses):
        caption += "A higher concordance and a lower Brier score mean better predictions."
    else:
        caption += "To see which predicts best, give each validation: {folds: 5}."
    models = [Faint(f"{model_words(fitted).model}, {fitted.spec.estimator}") for fitted in analyses]
    headings = zip((section.analysis for section in sections), models, strict=True)
    lines = term_lines(analyses)
    for study in write_ups(*analyses):
        for position, line in enumerate(study.compared(analyses)):
            lines.append(replace(line, starts_group=position == 0))
    return TextTable("", ["", *headings], lines, caption=caption, style="scores")


# What the templates may use.
_FUNCTIONS = (
    *(about_patients, answer, below_main_table, curves_table, finding, main_figures, model_words, rows),
    *(shows_model, univariable_failures),
)
HELPERS = {function.__name__: function for function in _FUNCTIONS} | {"AT_VALUES": AT_VALUES}
