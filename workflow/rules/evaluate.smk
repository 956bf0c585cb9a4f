# From tasks to score tables. A data set's runs are dealt out to `jobs` jobs.


rule choose_samples:
    input:
        dataset=f"{WORK}/dataset.pickle",
        plan=f"{WORK}/plan.pickle",
        sizes=f"{WORK}/sizes.json",
    output:
        f"{WORK}/samples.{{job}}.pickle",
    log:
        f"{LOGS}/choose_samples.{{job}}.log",
    priority: LONG_WORK
    conda:
        ENVIRONMENT
    threads: threads_of
    resources:
        mem_mb=by_size(lambda s, _: 700 + 6 * s["megabytes"] + min(12e-6 * s["samples"] ** 2, 3500)),
        runtime=by_size(lambda s, runs: 10 + runs * s["chosen"] * s["samples"] / 2e6),
    params:
        settings=settings_of("choose_samples"),
        stamp=stamp("choose_samples"),
    script:
        "../../scripts/choose_samples.py"


rule cross_validate:
    input:
        dataset=f"{WORK}/dataset.pickle",
        samples=f"{WORK}/samples.{{job}}.pickle",
        sizes=f"{WORK}/sizes.json",
    output:
        f"{WORK}/scores.{{job}}.pickle",
    log:
        f"{LOGS}/cross_validate.{{job}}.log",
    priority: LONG_WORK
    conda:
        ENVIRONMENT
    threads: threads_of
    resources:
        mem_mb=by_size(lambda s, _: 1000 + 8 * s["megabytes"] + 28e-6 * s["gram"] ** 2),
        runtime=by_size(lambda s, runs: 30 + runs * s["chosen"] * (s["samples"] + 1000) / 2e5),
    params:
        settings=settings_of("cross_validate"),
        stamp=stamp("cross_validate"),
    script:
        "../../scripts/cross_validate.py"


rule summarise:
    input:
        dataset=f"{WORK}/dataset.pickle",
        plan=f"{WORK}/plan.pickle",
        scores=of_jobs("scores"),
    output:
        report(f"{OUT}/{{name}}/summary.tsv", caption="../report/summary.rst", category="{name}"),
        [f"{OUT}/{{name}}/{file}" for file in TABLE_FILES[1:]],
        verdict=f"{OUT}/{{name}}/{VERDICT}",
    log:
        f"{LOGS}/summarise.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=by_input(700, 10),
        runtime=by_input(10, 0.02),
    params:
        settings=settings_of("summarise"),
        stamp=stamp("summarise"),
    script:
        "../../scripts/summarise.py"


rule vc_bounds:
    input:
        dataset=f"{WORK}/dataset.pickle",
        samples=of_jobs("samples"),
    output:
        f"{OUT}/{{name}}/vc.tsv",
        f"{OUT}/{{name}}/vc_folds.tsv",
    log:
        f"{LOGS}/vc_bounds.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=by_input(700, 50),
        runtime=by_input(10, 1),
    params:
        settings=settings_of("vc_bounds"),
        stamp=stamp("vc_bounds"),
    script:
        "../../scripts/vc_bounds.py"


rule fit_models:
    input:
        dataset=f"{WORK}/dataset.pickle",
        plan=f"{WORK}/plan.pickle",
        sizes=f"{WORK}/sizes.json",
        scores=of_jobs("scores"),
        tables=[f"{OUT}/{{name}}/{file}" for file in TABLE_FILES],
    output:
        directory(f"{OUT}/{{name}}/models"),
    log:
        f"{LOGS}/fit_models.log",
    conda:
        ENVIRONMENT
    threads: threads_of
    resources:
        mem_mb=by_size(lambda s, _: 1000 + 8 * s["megabytes"] + 28e-6 * s["gram"] ** 2),
        runtime=by_size(lambda s, _: 30 + s["chosen"] * s["samples"] / 1e6),
    params:
        settings=settings_of("fit_models"),
        stamp=stamp("fit_models"),
    script:
        "../../scripts/fit_models.py"
