"""A whole analysis in memory, and the checks that come before any fit."""

import pandas as pd

from survpkg.cohort.assembly.steps import assemble
from survpkg.cohort.labelling import check_presentation
from survpkg.cohort.preparation import prepare
from survpkg.config.analysis import AnalysisSpec
from survpkg.config.dataset import DesignSpec, Presentation
from survpkg.errors import Problems, located
from survpkg.pipeline import PREPARE
from survpkg.pipeline.chain import Chain
from survpkg.results import STAGES, SUMMARISE
from survpkg.results.data_cautions import about_data
from survpkg.results.fitted import FittedAnalysis


def analyse_table(frame: pd.DataFrame, dataset: DesignSpec, spec: AnalysisSpec, seed: int) -> FittedAnalysis:
    """Prepare a table of patients, check the settings against it, and run every stage."""
    spec = spec.with_defaults_for(dataset, seed)
    table = assemble(frame, dataset)
    chain = Chain.of(prepare(table, dataset, spec.smooth, **spec.preparing), spec, seed, dataset, table)
    presentation = dataset if isinstance(dataset, Presentation) else Presentation()
    check_presentation(presentation, table.frame.columns, [chain[PREPARE].encoder])
    check_stages(chain)
    return chain[SUMMARISE].presented(presentation)


def check_stages(chain: Chain) -> list[str]:
    """Raise every `InputError` that the stages would meet, or return their warnings."""
    with located("unpenalized"):
        chain[PREPARE].encoder.terms_of(chain.spec.unpenalized)
    problems, warnings = Problems(), list(about_data(chain.design, chain.census, chain.spec))
    for work in chain.work_of(STAGES):
        with problems.noted():
            warnings += work.check(chain)
    problems.raise_any()
    return warnings
