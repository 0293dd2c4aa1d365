rule simulate:
    """Draw one batch of data sets, and fit one analysis to each."""
    output:
        fits=FITS,
    log:
        "logs/simulations/{simulation}/{scenario}/{contender}/{first}-{last}.log",
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("simulate"),
    params:
        settings=settings.for_rule("simulate"),
    script:
        "../scripts/job.py"


rule score:
    """Compare a study's fits with the truth."""
    input:
        batches=plan.fits_files,
    output:
        scores=SCORES,
        csv=in_simulation("scores.csv"),
    log:
        "logs/simulations/{simulation}/score.log",
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("score"),
    params:
        settings=settings.for_rule("score"),
    script:
        "../scripts/job.py"
