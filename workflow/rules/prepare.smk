rule fetch:
    """Take a public data set from the package SurvSet."""
    output:
        source=in_dataset("source.parquet"),
    log:
        "logs/datasets/{dataset}/fetch.log",
    localrule: True
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("fetch"),
    params:
        **settings.for_rule("fetch"),
    run:
        dispatch(locals())


rule prepare:
    """Check a data set and encode its covariates."""
    input:
        # Its content is among the settings, so its time is ignored, unless another rule may make it.
        source=plan.data_file if plan.is_module else ancient(plan.data_file),
        other_data=plan.other_data_files if plan.is_module else ancient(plan.other_data_files),
    output:
        design=in_dataset("design.parquet"),
    log:
        "logs/datasets/{dataset}/prepare.log",
    localrule: True
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("prepare"),
    params:
        **settings.for_rule("prepare"),
    run:
        dispatch(locals())


use rule prepare as prepare_smooth with:
    output:
        design=in_analysis("design.parquet"),
    log:
        "logs/analyses/{analysis}/prepare.log",
    resources:
        **requests.for_rule("prepare_smooth"),
    params:
        **settings.for_rule("prepare_smooth"),


# This is no output of `prepare`, so that another analysis's columns never make a fit run again.
rule cohort:
    """Write a data set's rows as they are analysed."""
    input:
        source=plan.data_file if plan.is_module else ancient(plan.data_file),
        other_data=plan.other_data_files if plan.is_module else ancient(plan.other_data_files),
    output:
        cohort=in_dataset("cohort.parquet"),
    log:
        "logs/datasets/{dataset}/cohort.log",
    localrule: True
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("cohort"),
    params:
        **settings.for_rule("cohort"),
    run:
        dispatch(locals())


# The rule exists only while the files don't, so it never replaces one.
if examples := plan.missing_examples():

    rule copy_examples:
        """Copy the example config's data from the installed survpkg."""
        output:
            examples,
        localrule: True
        run:
            for example, copy in zip(examples, output):
                shutil.copyfile(ROOT / example, copy)
