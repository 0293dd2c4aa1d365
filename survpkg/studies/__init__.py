"""Optional stages that study a fit. Each folder has a declaration, the work, and a part of the report."""

from survpkg.studies import checks, effects, odds_rate, validation

STUDIES = (effects.STAGE, checks.STAGE, validation.STAGE, odds_rate.STAGE)
