rule summarise:
    """Gather estimates, standard errors, intervals and the baseline."""
    input:
        unpack(plan.inputs_of("summarise")),  # every stage that the analysis asks for
    output:
        **RULES["summarise"].files,  # coefficients.parquet, and the other tables of a fit
        csv=in_analysis("coefficients.csv"),
    log:
        "logs/analyses/{analysis}/summarise.log",
    localrule: True
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("summarise"),
    params:
        **settings.for_rule("summarise"),
    run:
        dispatch(locals())


rule report:
    """Write the page and, if there are analyses, their findings and the manuscript."""
    input:
        unpack(plan.inputs_of("report")),
    output:
        **{"page": REPORT, **plan.beside_report, **this_run.figures_to_delete()},
    log:
        "logs/report.log",
    localrule: True
    conda:
        "../envs/jobs.yaml"
    threads: 8  # to draw the figures; Snakemake lowers this to the cores that it has
    resources:
        **requests.for_rule("report"),
    params:
        **settings.for_rule("report"),
    run:
        dispatch(locals())
