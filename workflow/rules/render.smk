# From score tables to what people read. No model is fitted here.


rule plot_dataset:
    input:
        [f"{OUT}/{{name}}/{file}" for file in TABLE_FILES],
    output:
        report(f"{OUT}/{{name}}/differences.png", caption="../report/differences.rst", category="{name}"),
        report(f"{OUT}/{{name}}/heatmaps.png", caption="../report/heatmaps.rst", category="{name}"),
    log:
        f"{LOGS}/plot_dataset.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=by_input(600, 200),
        runtime=by_input(5, 0.2),
    params:
        stamp=code("plot_dataset"),
    script:
        "../../scripts/plot_dataset.py"


rule plot_left_out:
    input:
        [f"{OUT}/{{name}}/{file}" for file in TABLE_FILES],
    output:
        f"{OUT}/{{name}}/{LEFT_OUT_PLOT}",
    log:
        f"{LOGS}/plot_left_out.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=by_input(600, 200),
        runtime=by_input(5, 0.2),
    params:
        stamp=code("plot_left_out"),
    script:
        "../../scripts/plot_left_out.py"


rule paper_table:
    input:
        lambda wildcards: of_datasets(TABLE_FILES, standing_for(TABLES[wildcards.number])),
    output:
        report(f"{OUT}/tables/table{{number}}.tsv", caption="../report/table.rst", category="The paper"),
        multiext(f"{OUT}/tables/table{{number}}", ".md", ".tex"),
    log:
        f"{OUT}/logs/table{{number}}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=by_input(600, 200),
        runtime=by_input(5, 0.2),
    params:
        stamp=code("paper_table"),
    script:
        "../../scripts/paper_table.py"


rule paper_figure:
    input:
        unpack(figure_inputs),
    output:
        report(f"{OUT}/figures/{{figure}}.png", caption="../report/figure.rst", category="The paper"),
        f"{OUT}/figures/{{figure}}.pdf",
    log:
        f"{OUT}/logs/{{figure}}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=by_input(600, 200),
        runtime=by_input(5, 0.2),
    params:
        settings=drawing,
        stamp=figure_stamp,
    script:
        "../../scripts/paper_figure.py"


rule cohort_parts:
    input:
        [f"{OUT}/{{name}}/{file}" for file in [*TABLE_FILES, "vc.tsv", "vc_folds.tsv"]],
    output:
        [f"{OUT}/{{name}}/{file}" for file in COHORT_FILES],
    log:
        f"{LOGS}/cohort_parts.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=by_input(600, 200),
        runtime=by_input(5, 0.2),
    params:
        stamp=code("cohort_parts"),
    script:
        "../../scripts/cohort_parts.py"


rule paper_claims:
    input:
        **result_inputs(list(roles(CONFIG, CONFIG.run))),
    output:
        report(f"{OUT}/claims.tsv", caption="../report/claims.rst", category="The paper"),
    log:
        f"{OUT}/logs/claims.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=by_input(600, 200),
        runtime=by_input(5, 0.2),
    params:
        roles=roles(CONFIG, CONFIG.run),
        with_theory=not CONFIG.cohorts,
        stamp=code("paper_claims"),
    script:
        "../../scripts/paper_claims.py"


rule report_dataset:
    input:
        unpack(lambda wildcards: report_inputs([wildcards.name], whole_run=False)),
    output:
        f"{OUT}/{{name}}/report.html",
    log:
        f"{LOGS}/report.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=by_input(600, 200),
        runtime=by_input(5, 0.2),
    params:
        settings=lambda wildcards, threads: contents([wildcards.name]),
        stamp=lambda wildcards: report_stamp([wildcards.name]),
    script:
        "../../scripts/report.py"
