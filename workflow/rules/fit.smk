rule initial:
    """Fit the model with every term and no penalty."""
    input:
        design=plan.design_file,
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
        initial=in_analysis("initial.parquet"),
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
        design=plan.design_file,
        initial=in_analysis("initial.parquet"),
        weights=in_analysis("weights.parquet"),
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
        path=in_analysis("path.parquet"),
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
