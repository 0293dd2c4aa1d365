"""Optional stages that study a fit. Each folder has a declaration, the work, and a part of the report."""

from survpkg.studies import odds_rate, validation

STUDIES = (validation.STAGE, odds_rate.STAGE)
