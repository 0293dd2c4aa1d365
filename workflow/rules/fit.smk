rule initial:
    """Fit the model with every term and no penalty."""
    input:
        unpack(plan.inputs_of("initial")),
    output:
        initial=in_analysis("initial.parquet"),
    log:
        "logs/analyses/{analysis}/initial.log",
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("initial"),
    params:
        settings=settings.for_rule("initial"),
    script:
        "../scripts/job.py"


rule weights:
    """Weight the penalty on each term."""
    input:
        unpack(plan.inputs_of("weights")),
    output:
        weights=in_analysis("weights.parquet"),
    log:
        "logs/analyses/{analysis}/weights.log",
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("weights"),
    params:
        settings=settings.for_rule("weights"),
    script:
        "../scripts/job.py"


rule path:
    """Fit the penalized model over a range of lambda."""
    input:
        unpack(plan.inputs_of("path")),
    output:
        path=in_analysis("path.parquet"),
    log:
        "logs/analyses/{analysis}/path.log",
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("path"),
    params:
        settings=settings.for_rule("path"),
    script:
        "../scripts/job.py"


rule select:
    """Choose lambda."""
    input:
        unpack(plan.inputs_of("select")),
    output:
        selection=in_analysis("selection.parquet"),
    log:
        "logs/analyses/{analysis}/select.log",
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("select"),
    params:
        settings=settings.for_rule("select"),
    script:
        "../scripts/job.py"
