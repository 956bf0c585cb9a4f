# From one data set's score tables to its plots and its report. No model is fitted here.


rule plot_dataset:
    """Plot the differences between the methods, and each method's scores over its grid."""
    input:
        SCORES,
    output:
        report(f"{DATASET}/differences.png", caption="../report/differences.rst", category="{name}"),
        report(f"{DATASET}/heatmaps.png", caption="../report/heatmaps.rst", category="{name}"),
        [f"{DATASET}/{path}" for path in figure_paths(*SCORE_FIGURES)],
    log:
        f"{LOGS}/plot_dataset.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=by_input_size(600, 200),
        runtime=by_input_size(5, 0.2),
    params:
        code=code_of("plot_dataset.py"),
    script:
        "../../scripts/plot_dataset.py"


rule plot_left_out:
    """Plot the score on each study that was left out. This runs for a data set that sets leave_out."""
    input:
        SCORES,
    output:
        [f"{DATASET}/{path}" for path in [LEFT_OUT_PLOT, *figure_paths("left_out")]],
    log:
        f"{LOGS}/plot_left_out.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=by_input_size(600, 200),
        runtime=by_input_size(5, 0.2),
    params:
        code=code_of("plot_left_out.py"),
    script:
        "../../scripts/plot_left_out.py"


# A rule's outputs are fixed, and a classifier has other figures than a regressor. So each set of them gets a rule.
for figures, names in LAYOUT.datasets_by_model_figures().items():

    rule:
        """Draw the figures of the first task's model. This runs for a data set that sets save_model."""
        name:
            unless_taken(f"plot_{figures[0]}")
        input:
            tables=SCORES,
            models=f"{DATASET}/models",
        output:
            [f"{DATASET}/{path}" for path in figure_paths(*figures)],
        log:
            f"{LOGS}/plot_model.log",
        wildcard_constraints:
            name="|".join(names),
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=by_input_size(600, 200),
            runtime=by_input_size(5, 0.2),
        params:
            code=code_of("plot_model.py"),
        script:
            "../../scripts/plot_model.py"


rule write_covariate_table:
    """Write the scores of the counts, the covariates and both. This runs for a data set that sets covariates."""
    name:
        unless_taken("write_covariate_table")
    input:
        SCORES,
    output:
        f"{DATASET}/{COVARIATE_TABLE}",
    log:
        f"{LOGS}/write_covariate_table.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=by_input_size(600, 200),
        runtime=by_input_size(5, 0.2),
    params:
        code=code_of("write_covariate_table.py"),
    script:
        "../../scripts/write_covariate_table.py"


rule report_dataset:
    """Write the data set's own report. Config keys: paper."""
    input:
        unpack(lambda wildcards: LAYOUT.report_inputs([wildcards.name], whole_run=False)),
    output:
        f"{DATASET}/report.html",
        [f"{DATASET}/{path}" for path in figure_paths("overview")],
    log:
        f"{LOGS}/report.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=by_input_size(600, 200),
        runtime=by_input_size(5, 0.2),
    params:
        settings=for_script(lambda name: PAPER.contents([name])),
        config_keys=rerun_on(lambda name: PAPER.contents([name])),
        code=code_of("report.py"),
    script:
        "../../scripts/report.py"
