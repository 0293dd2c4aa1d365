"""Where each job's artifacts go."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from survpkg.artifacts.stamps import SUMMARY_TABLES

Wildcards = Mapping[str, str]


def in_analysis(name: str) -> str:
    return "results/analyses/{analysis}/" + name


def in_simulation(name: str) -> str:
    return "results/simulations/{simulation}/" + name


RESULTS = Path("results")
SOURCE = "results/datasets/{dataset}/source.parquet"
DESIGN = "results/datasets/{dataset}/design.parquet"
# Smooth terms add columns and may drop rows, so an analysis with any has a design of its own.
SMOOTH_DESIGN = in_analysis("design.parquet")
BATCH = in_analysis("replicates/{first}-{last}.parquet")
SPLIT = in_analysis("splits/{split}.parquet")
FITS = in_simulation("{scenario}/{contender}/{first}-{last}.parquet")
SCORES = in_simulation("scores.parquet")
REPORT = "results/report.html"


def _tables(*kinds: str) -> dict[str, str]:
    return {kind: in_analysis(f"{kind}.parquet") for kind in kinds}


# Each rule's stamped files, by kind.
ARTIFACTS = {
    "fetch": {"source": SOURCE},
    "prepare": {"design": DESIGN},
    "prepare_smooth": {"design": SMOOTH_DESIGN},
    "initial": _tables("initial"),
    "weights": _tables("weights"),
    "path": _tables("path"),
    "select": _tables("selection"),
    "resample": {"replicates": BATCH},
    "validate": {"held_out": SPLIT},
    "profile": _tables("profile"),
    "summarise": _tables("coefficients", *SUMMARY_TABLES),
    "simulate": {"fits": FITS},
    "score": {"scores": SCORES},
    "report": {"page": REPORT},
}


@dataclass(frozen=True)
class Job:
    """A rule and its wildcards."""

    rule: str
    dataset: str = ""
    analysis: str = ""
    simulation: str = ""
    scenario: str = ""
    contender: str = ""
    first: str = ""
    last: str = ""
    split: str = ""

    @property
    def artifacts(self) -> dict[str, str]:
        return {kind: pattern.format_map(vars(self)) for kind, pattern in ARTIFACTS[self.rule].items()}

    @property
    def file(self) -> str:
        """The first of its artifacts."""
        return next(iter(self.artifacts.values()))


def batches(total: int, size: int) -> list[dict[str, str]]:
    """The wildcards of the batches that hold the numbers from 1 to `total`."""
    starts = range(1, total + 1, size)
    return [{"first": str(first), "last": str(min(first + size - 1, total))} for first in starts]
