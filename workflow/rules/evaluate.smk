# From tasks to score tables. A data set's runs are dealt out to `jobs` jobs.


rule choose_samples:
    """Choose the representatives and the folds of each task and run.

    Config keys: seed, cv.folds, cv.runs, cv.full_runs, cv.nested, metric, min_auc and jobs. Where there is m_r, also
    restarts and engine.
    """
    input:
        dataset=f"{WORK}/dataset.pickle",
        plan=f"{WORK}/plan.pickle",
        sizes=f"{WORK}/sizes.json",
    output:
        f"{WORK}/samples.{{job}}.pickle",
    log:
        f"{LOGS}/choose_samples.{{job}}.log",
    benchmark:
        f"{LOGS}/choose_samples.{{job}}.benchmark.tsv"
    priority: PREPARATION
    conda:
        ENVIRONMENT
    threads: dataset_threads
    resources:
        mem_mb=by_data_size(lambda size: 700 + 6 * size.megabytes + min(12e-6 * size.samples**2, 3500)),
        runtime=by_data_size(lambda size: 10 + size.runs * size.chosen * size.samples / 2e6),
    params:
        settings=for_script(CONFIG.sampling),
        config_keys=rerun_on(CONFIG.sampling),
        code=code_of("choose_samples.py"),
    script:
        "../../scripts/choose_samples.py"


rule write_representative_file:
    """Write the representatives and their folds for other tools to open."""
    name:
        unless_taken("write_representative_file")
    input:
        dataset=f"{WORK}/dataset.pickle",
        plan=f"{WORK}/plan.pickle",
        samples=of_each_job(f"{WORK}/samples.{{job}}.pickle"),
    output:
        f"{DATASET}/{REPRESENTATIVES}",
    log:
        f"{LOGS}/write_representative_file.log",
    priority: PREPARATION
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=by_input_size(700, 10),
        runtime=by_input_size(5, 0.05),
    params:
        code=code_of("write_representative_file.py"),
    script:
        "../../scripts/write_representative_file.py"


rule cross_validate:
    """Fit and score each built-in method over its grid, on those folds.

    Config keys: kernels, without, grids, mapping, metric, engine, seed and cv.max_iter.
    """
    input:
        dataset=f"{WORK}/dataset.pickle",
        samples=f"{WORK}/samples.{{job}}.pickle",
        sizes=f"{WORK}/sizes.json",
    output:
        f"{WORK}/scores.{{job}}.pickle",
    log:
        f"{LOGS}/cross_validate.{{job}}.log",
    benchmark:
        f"{LOGS}/cross_validate.{{job}}.benchmark.tsv"
    priority: LONG_WORK
    conda:
        ENVIRONMENT
    threads: dataset_threads
    resources:
        mem_mb=by_data_size(lambda size: 1000 + 8 * size.megabytes + 28e-6 * size.gram**2),
        runtime=by_data_size(lambda size: 30 + size.runs * size.chosen * (size.samples + 1000) / 2e5),
    params:
        settings=for_script(CONFIG.built_in_scoring),
        config_keys=rerun_on(CONFIG.built_in_scoring),
        code=code_of("cross_validate.py"),
    script:
        "../../scripts/cross_validate.py"


rule try_method:
    """Fit one of the user's own methods on a few samples, so that a fault in it shows early."""
    name:
        unless_taken("try_method")
    input:
        dataset=f"{WORK}/dataset.pickle",
        plan=f"{WORK}/plan.pickle",
    output:
        f"{WORK}/methods/{{method}}.tried",
    log:
        f"{LOGS}/try_method.{{method}}.log",
    priority: PREPARATION + 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=by_input_size(1000, 8),
        runtime=by_input_size(15, 1),
    params:
        settings=lambda wildcards, threads: CONFIG.declared_scoring(wildcards.name, wildcards.method),
        will_save=lambda wildcards, threads: CONFIG.datasets[wildcards.name].save_model,
        definition=lambda wildcards: CONFIG.methods[wildcards.method].model_dump_json(),
        user_code=lambda wildcards: method_digests(CONFIG, wildcards.method),
    script:
        "../../scripts/try_method.py"


rule cross_validate_method:
    """Fit and score one of the user's own methods over its grid, on the same folds.

    Config keys: its entry under methods, grids.C for a kernel, mapping, metric, engine, seed and cv.max_iter.
    """
    name:
        unless_taken("cross_validate_method")
    input:
        dataset=f"{WORK}/dataset.pickle",
        samples=f"{WORK}/samples.{{job}}.pickle",
        sizes=f"{WORK}/sizes.json",
        tried=f"{WORK}/methods/{{method}}.tried",
    output:
        f"{WORK}/methods/{{method}}.scores.{{job}}.pickle",
    log:
        f"{LOGS}/cross_validate_method.{{method}}.{{job}}.log",
    benchmark:
        f"{LOGS}/cross_validate_method.{{method}}.{{job}}.benchmark.tsv"
    priority: LONG_WORK
    conda:
        ENVIRONMENT
    threads: dataset_threads
    resources:
        mem_mb=by_data_size(lambda size: 1000 + 8 * size.megabytes + 40e-6 * size.gram**2),
        runtime=by_data_size(lambda size: 60 + size.runs * size.chosen * (size.samples + 1000) / 1e5),
    params:
        settings=lambda wildcards, threads: CONFIG.declared_scoring(wildcards.name, wildcards.method),
        config_keys=lambda wildcards: CONFIG.declared_scoring(wildcards.name, wildcards.method).model_dump_json(),
        user_code=lambda wildcards: method_digests(CONFIG, wildcards.method),
        code=code_of("cross_validate.py"),
    script:
        "../../scripts/cross_validate.py"


rule summarise:
    """Turn the scores into tables, with their intervals, the verdict and methods.md.

    Config keys: all that can change a result, since provenance.json records them.
    """
    input:
        dataset=f"{WORK}/dataset.pickle",
        plan=f"{WORK}/plan.pickle",
        scores=scored_runs,
    output:
        report(SCORES[0], caption="../report/summary.rst", category="{name}"),
        SCORES[1:],
        verdict=f"{DATASET}/{VERDICT}",
        methods=f"{DATASET}/{METHODS_TEXT}",
    log:
        f"{LOGS}/summarise.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=by_input_size(700, 10),
        runtime=by_input_size(10, 0.02),
    params:
        settings=for_script(CONFIG.protocol),
        config_keys=rerun_on(CONFIG.protocol),
        code=code_of("summarise.py"),
    script:
        "../../scripts/summarise.py"


rule fit_models:
    """Fit the best method on all the samples, and save it. This runs for a data set that sets save_model.

    Config keys: those of read_data that say how to read, which the model keeps for new samples.
    """
    input:
        dataset=f"{WORK}/dataset.pickle",
        plan=f"{WORK}/plan.pickle",
        sizes=f"{WORK}/sizes.json",
        scores=scored_runs,
        tables=SCORES,
    output:
        directory(f"{DATASET}/models"),
    log:
        f"{LOGS}/fit_models.log",
    benchmark:
        f"{LOGS}/fit_models.benchmark.tsv"
    conda:
        ENVIRONMENT
    threads: dataset_threads
    resources:
        mem_mb=by_data_size(lambda size: 1000 + 8 * size.megabytes + 28e-6 * size.gram**2),
        runtime=by_data_size(lambda size: 30 + size.chosen * size.samples / 1e6),
    params:
        settings=for_script(CONFIG.reading),
        config_keys=rerun_on(CONFIG.reading),
        code=code_of("fit_models.py"),
    script:
        "../../scripts/fit_models.py"
