rule effects:
    """Estimate and test the adjusted effects of one share of the candidate terms."""
    input:
        unpack(plan.inputs_of("effects")),  # the design, and the initial fit if that has every term
    output:
        effects=in_analysis("effects/{part}.parquet"),
    log:
        "logs/analyses/{analysis}/effects/{part}.log",
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("effects"),
    params:
        **settings.for_rule("effects"),
    run:
        dispatch(locals())


rule exposure:
    """Estimate what the exposure does: observed and standardised risks, ratios and subgroups."""
    input:
        unpack(plan.inputs_of("exposure")),  # the design, any imputations, and perhaps the initial fit
    output:
        exposure=in_analysis("exposure.parquet"),
    log:
        "logs/analyses/{analysis}/exposure.log",
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("exposure"),
    params:
        **settings.for_rule("exposure"),
    run:
        dispatch(locals())


rule validate:
    """Repeat the whole analysis without one split's rows, and predict them."""
    input:
        design=plan.files_of("prepare"),
    output:
        held_out=in_analysis("splits/{part}.parquet"),
    log:
        "logs/analyses/{analysis}/validate/{part}.log",
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("validate"),
    params:
        **settings.for_rule("validate"),
    run:
        dispatch(locals())


rule bootstrap:
    """Repeat the whole analysis on a batch of bootstrap resamples, and measure its optimism in each."""
    input:
        design=plan.files_of("prepare"),
    output:
        optimism=in_analysis("resamples/{part}.parquet"),
    log:
        "logs/analyses/{analysis}/bootstrap/{part}.log",
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("bootstrap"),
    params:
        **settings.for_rule("bootstrap"),
    run:
        dispatch(locals())


rule profile:
    """Profile the likelihood over the odds rate."""
    input:
        design=plan.files_of("prepare"),
        screen=plan.files_of("screen"),
    output:
        profile=in_analysis("profile.parquet"),
    log:
        "logs/analyses/{analysis}/profile.log",
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("profile"),
    params:
        **settings.for_rule("profile"),
    run:
        dispatch(locals())


rule causes:
    """Under hazard: cause_specific, analyse each competing cause as the event is analysed."""
    input:
        unpack(plan.inputs_of("causes")),  # the design, and any imputations
    output:
        causes=in_analysis("causes.parquet"),
    log:
        "logs/analyses/{analysis}/causes.log",
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("causes"),
    params:
        **settings.for_rule("causes"),
    run:
        dispatch(locals())
