"""Standard errors of the selected terms that take the selection as given (Zhang, Lu and Wang, 2010).

Ω₁₁ is the selected terms' block of the inverse of the initial fit's covariance. Dropped terms get NaN.
"""

import numpy as np

from survpkg.arrays import Flags, Floats


def standard_errors(covariance: Floats, selected: Flags, ridge: Floats | None = None) -> Floats:
    """From Ω₁₁⁻¹, (4.1); or with a `ridge` R, from the sandwich (Ω₁₁ + R)⁻¹ Ω₁₁ (Ω₁₁ + R)⁻¹, (4.4)."""
    information = np.linalg.inv(covariance)[selected][:, selected]
    bread = np.linalg.inv(information if ridge is None else information + np.diag(ridge))
    errors = np.full(len(selected), np.nan)
    errors[selected] = np.sqrt(np.diag(bread @ information @ bread))
    return errors
