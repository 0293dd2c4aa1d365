rule screen:
    """Rank the covariates by their univariate scores, if the analysis asks for a screen."""
    input:
        design=plan.files_of("prepare"),
    output:
        screen=in_analysis("screen.parquet"),
    log:
        "logs/analyses/{analysis}/screen.log",
    localrule: True
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("screen"),
    params:
        **settings.for_rule("screen"),
    run:
        dispatch(locals())


rule impute:
    """Fill the empty cells, for one share of the imputations, if the data set has missing: impute."""
    input:
        design=plan.files_of("prepare"),
    output:
        imputed=in_analysis("imputed/{part}.parquet"),
    log:
        "logs/analyses/{analysis}/impute/{part}.log",
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("impute"),
    params:
        **settings.for_rule("impute"),
    run:
        dispatch(locals())


rule initial:
    """Fit the model with every term and no penalty."""
    input:
        design=plan.files_of("prepare"),
        screen=plan.files_of("screen"),
        imputed=plan.files_of("impute"),
    output:
        initial=in_analysis("initial.parquet"),
    log:
        "logs/analyses/{analysis}/initial.log",
    localrule: True
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("initial"),
    params:
        **settings.for_rule("initial"),
    run:
        dispatch(locals())


rule weights:
    """Weight the penalty on each term."""
    input:
        design=plan.files_of("prepare"),
        screen=plan.files_of("screen"),
        initial=in_analysis("initial.parquet"),
    output:
        weights=in_analysis("weights.parquet"),
    log:
        "logs/analyses/{analysis}/weights.log",
    localrule: True
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("weights"),
    params:
        **settings.for_rule("weights"),
    run:
        dispatch(locals())


rule path:
    """Fit the penalized model over a range of lambda."""
    input:
        design=plan.files_of("prepare"),
        screen=plan.files_of("screen"),
        imputed=plan.files_of("impute"),
        initial=in_analysis("initial.parquet"),
        weights=in_analysis("weights.parquet"),
    output:
        path=in_analysis("path.parquet"),
    log:
        "logs/analyses/{analysis}/path.log",
    localrule: True
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("path"),
    params:
        **settings.for_rule("path"),
    run:
        dispatch(locals())


rule select:
    """Choose lambda."""
    input:
        unpack(plan.inputs_of("select")),  # the path, and under criterion: cv all that it was made from
    output:
        selection=in_analysis("selection.parquet"),
    log:
        "logs/analyses/{analysis}/select.log",
    localrule: True
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("select"),
    params:
        **settings.for_rule("select"),
    run:
        dispatch(locals())
