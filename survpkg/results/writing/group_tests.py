"""What the write-up calls the test that compared some groups' observed curves."""

from survpkg.outcomes.outcome import GroupTest
from survpkg.results.fitted import FittedAnalysis


def named_test(fitted: FittedAnalysis, test: GroupTest, is_stratified: bool) -> tuple[str, str]:
    """The test's name in the results, and the words that introduce it in the methods."""
    strata = (
        f", stratified by {fitted.labels.column(fitted.overview.roles['strata'])}" if is_stratified else ""
    )
    if fitted.census.is_independent:
        return test.name + strata, test.cited.format(test.name + strata)
    name = f"robust {test.score_test}{strata}"
    return name, f"the {name}"
