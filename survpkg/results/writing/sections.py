"""The analyses of a report, with the figures that the page and the manuscript share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from survpkg.document.drawing import Image
from survpkg.results.fitted import FittedAnalysis
from survpkg.results.writing.figures import figures
from survpkg.results.writing.hooks import WriteUp, write_ups

# Figures come in this order, and then those of any other kind.
FIGURE_ORDER = ("survival", "effects", "frequencies", "subgroups", "path", "criterion", "curve")


@dataclass(frozen=True)
class Section:
    """One analysis of a report, under its name and its data set's."""

    analysis: str
    dataset: str
    fitted: FittedAnalysis

    @cached_property
    def study_images(self) -> dict[WriteUp, list[Image]]:
        return {study: list(study.figures(self.fitted)) for study in write_ups(self.fitted)}

    @cached_property
    def images(self) -> list[Image]:
        found = [*figures(self.fitted), *(image for images in self.study_images.values() for image in images)]
        places = {kind: place for place, kind in enumerate(FIGURE_ORDER)}
        return sorted(found, key=lambda image: places.get(image.kind, len(places)))


def by_cohort(sections: Sequence[Section]) -> list[list[Section]]:
    """Analyses of one data set share the description of its patients, unless that would differ."""
    groups: dict[tuple[object, ...], list[Section]] = {}
    for section in sections:
        fitted = section.fitted
        is_sampled = "case_weights" in fitted.overview.roles and fitted.overview.variance(
            fitted.spec.variance
        )
        groups.setdefault((section.dataset, str(fitted.overview.missing), is_sampled), []).append(section)
    return list(groups.values())
