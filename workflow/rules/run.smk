# The report of a whole run.


rule report_run:
    input:
        **report_inputs(CONFIG.run, whole_run=True),
    output:
        report(f"{OUT}/report.html", caption="../report/report.rst", category="Verdict"),
        in_outdir([OVERVIEW, CLAIMS_PICTURE] if CONFIG.cohorts else [OVERVIEW]),
    log:
        f"{OUT}/logs/report.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=by_input(600, 200),
        runtime=by_input(5, 0.2),
    params:
        settings=lambda wildcards, threads: contents(CONFIG.run),
        stamp=report_stamp(CONFIG.run),
    script:
        "../../scripts/report.py"
