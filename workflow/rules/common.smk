# The config, and the constants and functions that the rules share.

import json
import os
import sys
import time
from pathlib import Path
from types import SimpleNamespace

from heatsphere.errors import InputError
from heatsphere.locations import COVARIATE_TABLE, LEFT_OUT_PLOT, METHODS_TEXT, PACKAGE, SCORE_FIGURES, figure_paths
from heatsphere.models.methods.declared import check_code, declared_method
from heatsphere.paper.parts import COHORT_FILES, FIGURES, TABLES, VC_TABLES, figure_files, table_files
from heatsphere.pipeline.layout import FEATURE_FILES, REPRESENTATIVES, SCORE_FILES, VERDICT, WORK_FOLDER
from heatsphere.pipeline.layout import DATASET_FILE, OVERVIEW
from heatsphere.pipeline.layout import Layout, format_marker
from heatsphere.pipeline.logs import errors_since, is_relayed
from heatsphere.pipeline.overlay import load_config
from heatsphere.pipeline.digests import code_digest, input_digests, local_inputs, method_digests
from heatsphere.pipeline.reruns import check_only_models_in, install_unlocking, mark_as_unread
from heatsphere.pipeline.terminal import install_progress
from heatsphere.storage import check_writable

try:
    CONFIG = load_config(config, workflow.configfiles)
except InputError as error:
    sys.exit(f"error: {error}")

LAYOUT = Layout(CONFIG)
PAPER = LAYOUT.paper  # which of the paper's tables and figures this run fills
START = time.time()
IS_MAIN = Path(workflow.main_snakefile).resolve() in (ROOT / "Snakefile", ROOT / "workflow" / "Snakefile")
ENVIRONMENT = str(ROOT / "envs" / "environment.yaml")
MARKER = str(format_marker() if IS_MAIN else format_marker().resolve())  # a module's `prefix` would move it

# The wildcard `name` is a data set's.
OUT = LAYOUT.outdir
DATASET = f"{OUT}/{{name}}"
WORK = f"{DATASET}/{WORK_FOLDER}"
LOGS = f"{OUT}/logs/{{name}}"
SCORES = [f"{DATASET}/{file}" for file in SCORE_FILES]

# Priorities. The features and representatives come first, and short jobs are left to fill the last idle core.
PREPARATION = 2
LONG_WORK = 1


wildcard_constraints:
    name="|".join(CONFIG.datasets),
    job=r"\d+",
    method=r"[\w-]+",


def unless_taken(name):
    """Return this name for a rule. If a data set has it, the data set's target keeps it, and the rule gets `_name`."""
    return f"_{name}" if name in CONFIG.datasets else name


def of_each_job(pattern):
    """Return an input function that fills in the pattern's `{job}` for each of the data set's jobs."""

    def paths(wildcards):
        jobs = range(CONFIG.datasets[wildcards.name].jobs)
        return [pattern.format(name=wildcards.name, job=job) for job in jobs]

    return paths


def scored_runs(wildcards):
    """Return the files of scores from each of the data set's jobs: the built-in methods', then each declared one's."""
    work = WORK.format(name=wildcards.name)
    stems = ["scores", *(f"methods/{method}.scores" for method in CONFIG.declared_in(wildcards.name))]
    return [f"{work}/{stem}.{job}.pickle" for stem in stems for job in range(CONFIG.datasets[wildcards.name].jobs)]


def check_start():
    """Stop before any job if the outputs cannot be written, or a declared method does not load or fit its grid."""
    try:
        check_writable(Path(OUT))
        for method in dict.fromkeys(method for name in CONFIG.run for method in CONFIG.declared_in(name)):
            check_code(declared_method(method, CONFIG.methods[method]))
    except InputError as error:
        sys.exit(f"error: {error}")


def lift_default_rate_limit():
    """Let a local run start its jobs without Snakemake's default limit of 100 a second, which it never reaches.

    Under any such limit, each finished job wakes the scheduler once a second for the rest of the run. After some
    hundred jobs, that takes half a core.
    """
    limit = workflow.scheduling_settings.max_jobs_per_timespan
    if workflow.local_exec and limit and (limit.max_jobs, limit.timespan) == (100, 1):
        workflow.scheduler.job_rate_limiter = None


def protect_models():
    """Before any job starts, keep users' files among the models from deletion, and old models from use on new data."""
    if workflow.touch:  # which runs no job
        return
    outputs = {str(file) for job in workflow.dag.needrun_jobs() for file in job.output}
    try:
        check_only_models_in(Path(folder) for folder in LAYOUT.models(CONFIG.datasets) if folder in outputs)
    except InputError as error:
        sys.exit(f"error: {error}")
    for name in CONFIG.datasets:
        if f"{OUT}/{name}/{DATASET_FILE}" in outputs:
            mark_as_unread(Path(OUT, name))


# Params. Snakemake reruns a job when a param changes, but it watches neither `config` nor the modules that a script
# imports. So each rule names both in its params. A method such as `CONFIG.planning` picks one stage's keys out of
# the config, and a script is handed nothing else.


def for_script(settings_of):
    """Return a param that hands the data set's settings to the script, and whose change reruns nothing."""
    return lambda wildcards, threads: settings_of(wildcards.name)  # Snakemake watches no param that takes `threads`


def rerun_on(settings_of):
    """Return a param that holds the data set's settings as text, so that a change to them reruns the job."""
    return lambda wildcards: settings_of(wildcards.name).model_dump_json()


def code_of(script, *modules):
    """Return a digest of a script and all of heatsphere that it imports. Name any modules that it loads at run time."""
    return code_digest(ROOT / "scripts" / script, *(PACKAGE / module for module in modules))


def mirror():
    """Return the folder or URL to look in before downloading, or None."""
    variable = os.getenv("HEATSPHERE_MIRROR")
    if variable and "://" not in variable:  # a module's user may change the folder with `workdir`
        variable = str(Path(workflow.workdir_init, Path(variable).expanduser()))
    return CONFIG.mirror or variable


def data_standing_for(role):
    """Return the data set that plays one of the paper's roles, as a list. A figure from theory has none."""
    if role is None:
        return []
    name = getattr(CONFIG.paper, role)
    if name not in CONFIG.datasets:
        sys.exit(f"error: paper.{role} names no data set, so its tables and figures cannot be made")
    return [name]


# Resources are in megabytes and minutes. They leave room to spare, and grow on each retry.


def dataset_threads(wildcards):
    """Return the data set's `threads`."""
    return CONFIG.datasets[wildcards.name].threads


def reading_threads(wildcards):
    """Return the threads for reading. Only pages are parsed in parallel."""
    if CONFIG.datasets[wildcards.name].kind != "text":
        return 1
    cores = workflow.resource_settings.cores or 8  # a cluster may name none
    if len(CONFIG.run) > 1:  # a job that took every core would wait until the other data sets were done
        cores = max(1, cores // 2)
    return min(4, cores)


def by_input_size(base, per_mb):
    """Return a resource that grows with the megabytes of the job's input files."""

    def resource(wildcards, input, attempt):
        files = [file for path in map(Path, input) for file in (path.rglob("*") if path.is_dir() else [path])]
        megabytes = sum(file.stat().st_size for file in files if file.exists()) / 1e6
        return int(attempt * (base + per_mb * megabytes))

    return resource


def by_data_size(estimate):
    """Return a resource that `estimate` works out from the sizes in plan_tasks' sizes.json, and from the job's runs."""

    def resource(wildcards, input, attempt):
        sizes = json.loads(Path(input.sizes).read_text())
        runs = CONFIG.cv_of(wildcards.name).runs / CONFIG.datasets[wildcards.name].jobs
        if CONFIG.engine == "sklearn":  # a run takes this many times as long
            runs *= 30
        return int(attempt * estimate(SimpleNamespace(**sizes, runs=runs)))

    return resource


def repeat_errors():
    """Print the cause of each failure again, since other jobs went on after it, and a cluster's have no terminal."""
    if not is_relayed():
        print(*errors_since(Path(OUT, "logs"), START), sep="\n", file=sys.stderr)
