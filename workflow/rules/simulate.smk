rule simulate:
    """Draw one batch of data sets, and fit one analysis to each."""
    input:
        unpack(plan.inputs_of("simulate")),  # the design of a real data set, if the covariates come from one
    output:
        fits=in_simulation("{scenario}/{method}/{part}.parquet"),
    log:
        "logs/simulations/{simulation}/{scenario}/{method}/{part}.log",
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("simulate"),
    params:
        **settings.for_rule("simulate"),
    run:
        dispatch(locals())


rule score:
    """Compare a study's fits with the truth."""
    input:
        unpack(plan.inputs_of("score")),
    output:
        scores=in_simulation("scores.parquet"),
        csv=in_simulation("scores.csv"),
    log:
        "logs/simulations/{simulation}/score.log",
    localrule: True
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("score"),
    params:
        **settings.for_rule("score"),
    run:
        dispatch(locals())
