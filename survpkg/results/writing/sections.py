"""The analyses of a report, with the figures that the page and the manuscript share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from survpkg.document.drawing import Image
from survpkg.document.fonts import letters_without_font
from survpkg.document.warning_labels import with_labels
from survpkg.errors import listing
from survpkg.results.fitted import FittedAnalysis
from survpkg.results.writing.event_names import outcome_noun, with_cause_named
from survpkg.results.writing.figures import figures
from survpkg.results.writing.finding import finding
from survpkg.results.writing.flow import flow_figure
from survpkg.results.writing.hooks import WriteUp, write_ups
from survpkg.results.writing.methods import method

# Figures come in this order, and then those of any other kind.
FIGURE_ORDER = (
    *("flow", "survival", "dose_response", "standardised", "effects", "frequencies", "subgroups"),
    *("path", "criterion", "curve"),
)
# The figures of the patients, which the analyses of one cohort share.
COHORT_FIGURES = ("flow", "survival")


@dataclass(frozen=True, eq=False)
class Section:
    """One analysis of a report, under its name and its data set's."""

    analysis: str
    dataset: str
    fitted: FittedAnalysis

    @cached_property
    def methods(self) -> str:
        """The paragraph on the statistical methods."""
        return method(self.fitted)

    @cached_property
    def finding(self) -> str:
        """What the analysis found, as one text."""
        return " ".join(self.paragraphs)

    @cached_property
    def paragraphs(self) -> list[str]:
        return finding(self.fitted)

    @cached_property
    def warnings(self) -> list[str]:
        """The analysis's warnings in the user's labels, and any about the write-up itself."""
        fitted, encoder = self.fitted, self.fitted.encoder
        names = {*encoder.sources, *encoder.names, *(term.covariate for term in encoder.terms)}
        warnings = [
            with_cause_named(fitted, with_labels(warning, fitted.labels, names))
            for warning in fitted.results.warnings
        ]
        if fitted.is_from_earlier_version:
            warnings.append(
                "An earlier version of survpkg stored these results. The text describes the methods of this "
                "version, which may differ, so run the analysis again before you quote it."
            )
        groups = [str(key[0]) for key in fitted.characteristics]
        shown = [*map(fitted.labels.term, encoder.names), *fitted.labels.texts.values(), *groups]
        if letters := letters_without_font("".join([*shown, fitted.labels.time_unit or ""])):
            warnings.append(
                f"No installed font has the letters {listing(letters, 5)}, so they are boxes in the PDF and "
                "PNG figures and in Word. The page and the SVG files have them. Install a font such as "
                "Noto Sans CJK, or give labels in other letters."
            )
        return warnings

    @cached_property
    def question(self) -> str:
        """What the analysis asks, as a title."""
        asked = (study.question(self.fitted) for study in write_ups(self.fitted) if study.question)
        return next(asked, f"Covariates associated with {outcome_noun(self.fitted)}")

    @cached_property
    def own_images(self) -> list[Image]:
        """The figures of the effects and of the curves, which belong to no study."""
        return list(figures(self.fitted))

    @cached_property
    def study_images(self) -> dict[WriteUp, list[Image]]:
        return {study: list(study.figures(self.fitted)) for study in write_ups(self.fitted)}

    @cached_property
    def images(self) -> list[Image]:
        drawn = [*self.own_images, *(image for images in self.study_images.values() for image in images)]
        drawn += [flow_figure(self.fitted)] if self.fitted.overview.has_table else []
        places = {kind: place for place, kind in enumerate(FIGURE_ORDER)}
        return sorted(drawn, key=lambda image: places.get(image.kind, len(places)))


@dataclass(frozen=True)
class Cohort:
    """Analyses of the same patients, and the one among them whose Table 1 and curves serve them all."""

    name: str
    sections: list[Section]
    described: Section


def title_of(sections: Sequence[Section]) -> str:
    """The title of a report: its questions, if they are of one data set."""
    questions = list(dict.fromkeys(section.question for section in sections))
    is_one_study = len({section.dataset for section in sections}) == 1 and len(questions) <= 2
    return (
        "; ".join([questions[0], *(each[0].lower() + each[1:] for each in questions[1:])])
        if is_one_study
        else "The results of the study"
    )


def cohorts(sections: Sequence[Section]) -> list[Cohort]:
    """The analyses by the Table 1 that they share. One with no groups can share a table that has groups."""
    groups = {_most_described(group): group for group in by_cohort(sections)}
    for plain in list(groups):
        if wider := next((other for other in groups if other is not plain and _covers(other, plain)), None):
            groups[wider] += groups.pop(plain)
    found = [(described, [each for each in sections if each in group]) for described, group in groups.items()]
    datasets = [described.dataset for described in groups]
    return [
        Cohort(
            described.dataset if datasets.count(described.dataset) == 1 else group[0].analysis,
            group,
            described,
        )
        for described, group in sorted(found, key=lambda pair: sections.index(pair[1][0]))
    ]


def _most_described(group: Sequence[Section]) -> Section:
    return max(group, key=lambda section: len(section.fitted.encoder.sources))


def _covers(wider: Section, section: Section) -> bool:
    """Whether one analysis's description of the patients has all that another's would have."""
    columns = zip(_grouping(section), _grouping(wider), strict=True)
    has_covariates = {*section.fitted.encoder.sources} <= {*wider.fitted.encoder.sources}
    return (
        _patients(wider) == _patients(section) and has_covariates and all(a in (None, b) for a, b in columns)
    )


def _patients(section: Section) -> tuple[object, ...]:
    overview = section.fitted.overview
    weighting = "case_weights" in overview.roles and overview.variance(section.fitted.spec.variance)
    return section.dataset, section.fitted.flow, str(overview.missing), weighting


def _grouping(section: Section) -> tuple[str | None, ...]:
    """What makes the columns of an analysis's Table 1."""
    fitted = section.fitted
    external = fitted.spec.validation and fitted.spec.validation.external
    return fitted.group_by, fitted.encoder.exposure, (external.name or section.analysis) if external else None


def by_cohort(sections: Sequence[Section]) -> list[list[Section]]:
    """Group the analyses that have the same figures of their patients.

    They have the same data set, leave out the same rows, treat any case weights alike, and have the same
    groups.
    """
    groups: dict[tuple[object, ...], list[Section]] = {}
    for section in sections:
        groups.setdefault((*_patients(section), *_grouping(section)), []).append(section)
    return list(groups.values())
