rule validate:
    """Repeat the whole analysis without one split's rows, and predict them."""
    input:
        unpack(plan.inputs_of("validate")),
    output:
        held_out=SPLIT,
    log:
        "logs/analyses/{analysis}/validate/{split}.log",
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("validate"),
    params:
        settings=settings.for_rule("validate"),
    script:
        "../scripts/job.py"


rule profile:
    """Profile the likelihood over the odds rate."""
    input:
        unpack(plan.inputs_of("profile")),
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
        settings=settings.for_rule("profile"),
    script:
        "../scripts/job.py"
