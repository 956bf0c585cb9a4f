# From every data set's score tables to the survey's tables, figure and page.


rule report_survey:
    input:
        **result_inputs(CONFIG.run),
    output:
        report(f"{OUT}/survey.tsv", caption="../report/survey.rst", category="The survey"),
        in_outdir(SURVEY_TABLES[1:]),
        page=report(f"{OUT}/report.html", caption="../report/report.rst", category="Verdict"),
        picture=f"{OUT}/{SURVEY_PICTURE}",
        verdict=f"{OUT}/{VERDICT}",
    log:
        f"{OUT}/logs/survey.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=by_input(600, 200),
        runtime=by_input(5, 0.2),
    params:
        members=survey_members,
        stamp=survey_stamp(),
    script:
        "../../scripts/report_survey.py"
