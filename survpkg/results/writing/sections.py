"""The analyses of a report, with the figures that the page and the manuscript share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from survpkg.document.drawing import Image
from survpkg.results.fitted import FittedAnalysis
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


@dataclass(frozen=True)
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
        """The paragraph that opens the analysis."""
        return finding(self.fitted)

    @cached_property
    def question(self) -> str | None:
        """What the analysis asks, unless that is which covariates matter."""
        return next((study.question(self.fitted) for study in write_ups(self.fitted) if study.question), None)

    @cached_property
    def study_images(self) -> dict[WriteUp, list[Image]]:
        return {study: list(study.figures(self.fitted)) for study in write_ups(self.fitted)}

    @cached_property
    def images(self) -> list[Image]:
        drawn = [*figures(self.fitted), *(image for images in self.study_images.values() for image in images)]
        drawn += [flow_figure(self.fitted)] if self.fitted.overview.has_table else []
        places = {kind: place for place, kind in enumerate(FIGURE_ORDER)}
        return sorted(drawn, key=lambda image: places.get(image.kind, len(places)))


def most_described(group: Sequence[Section]) -> FittedAnalysis:
    """Among analyses that share a cohort, the one whose Table 1 has the most covariates."""
    return max((section.fitted for section in group), key=lambda fitted: len(fitted.encoder.sources))


def by_cohort(sections: Sequence[Section]) -> list[list[Section]]:
    """Group the analyses that can share one description of their patients.

    They have the same data set, leave out the same rows, treat any case weights alike, and have the same
    groups.
    """
    groups: dict[tuple[object, ...], list[Section]] = {}
    for section in sections:
        overview = section.fitted.overview
        weighting = "case_weights" in overview.roles and overview.variance(section.fitted.spec.variance)
        cohort = (section.dataset, section.fitted.flow, str(overview.missing), weighting)
        grouping = (section.fitted.group_by, section.fitted.encoder.exposure)
        external = section.fitted.spec.validation and section.fitted.spec.validation.external
        others = external and (external.name or section.analysis)
        groups.setdefault((*cohort, *grouping, others), []).append(section)
    return list(groups.values())
