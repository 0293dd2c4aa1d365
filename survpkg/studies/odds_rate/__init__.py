"""The profile likelihood of the odds rate, which shows the error families that fit."""

from typing import TYPE_CHECKING

from survpkg.pipeline import PREPARE, SCREEN
from survpkg.pipeline.stage import Stage

if TYPE_CHECKING:
    from survpkg.studies.odds_rate.profile import RateProfile

STAGE: Stage[RateProfile] = Stage(
    name="profile",
    module="survpkg.studies.odds_rate.profile",
    kind="profile",
    keys=lambda spec: ["screen", "variance", "resampling.level", *["ties"] * spec.fits_intervals],
    reads=lambda spec: [PREPARE, SCREEN],
    is_asked=lambda spec: spec.profile_odds_rate,
    fits=100,
    tables={"odds_rate": {"odds_rate": "float64", "log_likelihood": "float64"}},
    write_up="survpkg.studies.odds_rate.write_up",
)
