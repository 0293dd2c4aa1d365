"""How far a covariate differs between two groups, in standard deviations.

For a number it is |m₁ − m₀| / √((v₁ + v₀) / 2). For categories it is the same distance between the two
vectors of shares, with their multinomial covariances (Yang and Dalton, 2012).
"""

from collections.abc import Sequence

import numpy as np

from survpkg.numerics.arrays import Floats


def standardized_difference(
    samples: Sequence[tuple[Floats, Floats, Floats]], codes: Sequence[float]
) -> float:
    """The difference between two samples, each given by its values, their weights and their counts.

    `codes` are the categories' values, and a number has none.
    """
    means, covariance = [], np.zeros((max(len(codes), 1),) * 2)
    for values, weights, counts in samples:
        filled = ~np.isnan(values)
        if (size := counts[filled].sum()) <= 1:
            return np.nan
        columns = (values[filled, None] == codes if codes else values[filled, None]).astype(np.float64)
        shares = weights[filled] / weights[filled].sum()
        means.append(shares @ columns)
        centred = columns - means[-1]
        covariance += (centred.T * shares) @ centred * (1 if codes else size / (size - 1)) / 2
    covariance = covariance.round(12) if codes else covariance  # a category that all are in has no variance
    gap = means[1] - means[0]
    solution = np.linalg.lstsq(covariance, gap, 1e-10)[0]
    is_apart = np.abs(covariance @ solution - gap).max() > 1e-6 * np.abs(gap).max() + 1e-12
    return np.inf if is_apart else float(np.sqrt(abs(gap @ solution)))
