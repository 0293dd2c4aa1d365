"""The last stage, which gathers the chosen fit and the findings of every study into the results."""

from dataclasses import replace

import pandas as pd

from survpkg.pipeline import INITIAL, PATH, PREPARE, RESAMPLE, SELECT
from survpkg.pipeline.artifacts import typed_table
from survpkg.pipeline.chain import Chain
from survpkg.pipeline.perturbation import count_failures
from survpkg.pipeline.predicting import FindingsWithModels, FitWithBaseline, build_predictor
from survpkg.pipeline.work import Work
from survpkg.prediction.tables import Predictions
from survpkg.results import OPTIONAL_TABLES, STAGES, tables
from survpkg.results.cautions import cautions
from survpkg.results.estimates import baseline_at_zero, estimate_tables
from survpkg.results.fitted import FittedAnalysis
from survpkg.results.results import Results
from survpkg.results.stored import to_artifact


def compute(chain: Chain) -> FittedAnalysis:
    design, spec, fit = chain[PREPARE], chain.spec, FitWithBaseline.of(chain)
    replicates = [replicate for batch in chain.each(RESAMPLE) for replicate in batch]
    failures = count_failures(replicates)
    findings = [chain.model.findings(chain.coefficients * chain.scale)]
    findings += [work.findings(chain) for work in chain.work_of(STAGES)]
    coefficients, typical, curves = estimate_tables(chain, fit, replicates, findings)
    shown = tables.at_typical_values(coefficients, typical)
    figures = {"initial_cycle": chain[INITIAL].cycle, "failed_replicates": sum(failures.values()) or None}
    figures["borrowed_ridge"] = 1 if chain.borrows_ridge else None
    diagnostics: dict[str, float] = {name: x for name, x in figures.items() if x is not None}
    diagnostics |= {name: value for found in findings for name, value in found.diagnostics.items()}
    warnings = [text for found in findings for text in found.warnings]
    rows = {name: table for found in findings for name, table in found.tables.items()}
    if typical is not None:  # before any rows that a study added
        rows["typical_effects"] = pd.concat([typical, rows.get("typical_effects")], ignore_index=True)
    predictions, description = None, None
    if design.overview.has_table:
        candidates = [covariate.name for covariate in chain.design.encoder.covariates]
        with_models = (found for found in findings if isinstance(found, FindingsWithModels))
        rivals = tuple(rival for found in with_models for rival in found.predictors)
        predictor = replace(build_predictor(chain, fit, replicates), rivals=rivals)
        for work in chain.work_of(STAGES):
            rows |= work.of_predictor(chain, predictor).tables
        predictions = Predictions(predictor, candidates, spec.resampling.level)
        description = next(work.deferred(chain, shown) for work in chain.work_of(STAGES) if work.deferred)
    optional = {
        name: table if isinstance(table, pd.DataFrame) else typed_table(OPTIONAL_TABLES[name], table)
        for name, table in rows.items()
    }
    gathered = Results(
        coefficients=coefficients,
        curves=curves,
        path=PATH.to_artifact(chain, chain[PATH]).table,
        selection=SELECT.to_artifact(chain, chain[SELECT]).table,
        baseline=tables.baseline_table(design.overview.strata, baseline_at_zero(chain, fit)),
        flow=tables.flow_table(design.overview),
        **optional,
        intercept=fit.baseline.intercept,
        diagnostics=diagnostics,
        warnings=(*cautions(chain, coefficients, failures), *warnings),
        _predictions=predictions,
        _description=description,
        _residuals=next((found.residuals for found in findings if found.residuals is not None), None),
    )
    group_by = (chain.dataset and chain.dataset.group_by) or design.encoder.exposure
    described = (design.overview, chain.census, design.encoder, spec, chain.model.reweights_rows, group_by)
    return FittedAnalysis(gathered, *described)


WORK = Work(compute, to_artifact)
