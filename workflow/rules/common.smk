# The config, and the functions that the rules share.

import gc
import json
import os
import sys
import time
from pathlib import Path

gc.freeze()  # Snakemake's imports live until it exits, and walking them again takes a sixth of a dry run

ROOT = Path(str(workflow.current_basedir)).resolve().parents[1]
if (ROOT / "src" / "heatsphere").is_dir():  # a checkout runs its own code, installed or not
    sys.path.insert(0, str(ROOT / "src"))
    os.environ.update(PYTHONPATH=os.pathsep.join(filter(None, [sys.path[0], os.getenv("PYTHONPATH")])))

from heatsphere.errors import InputError
from heatsphere.locations import LEFT_OUT_PLOT, PACKAGE, PLOTS, RESULT_TABLES, is_remote
from heatsphere.pipeline.layout import FIGURES, FORMAT, OVERVIEW, SURVEY_PICTURE, SURVEY_TABLES, TABLES, VERDICT
from heatsphere.pipeline.layout import CLAIMS_PICTURE, COHORT_FILES
from heatsphere.pipeline.layout import format_marker, load_config, paper_files, published_folder, roles
from heatsphere.pipeline.logs import errors_since, is_relayed
from heatsphere.pipeline.stamps import code_digest, local_inputs, stage_settings, stage_stamp
from heatsphere.pipeline.terminal import attend
from heatsphere.settings.rendering import Contents, Drawing

try:
    CONFIG = load_config(config, workflow.configfiles)
except InputError as error:
    sys.exit(f"error: {error}")

START = time.time()
OUT = str(Path(CONFIG.outdir))
WORK = f"{OUT}/{{name}}/work/v{FORMAT}"
IS_MAIN = Path(workflow.main_snakefile).resolve() in (ROOT / "Snakefile", ROOT / "workflow" / "Snakefile")
MARKER = str(format_marker() if IS_MAIN else format_marker().resolve())  # a module's `prefix` would move it
LOGS = f"{OUT}/logs/{{name}}"
ENVIRONMENT = str(ROOT / "envs" / "environment.yaml")
READING = {name: CONFIG.reading(name) for name in CONFIG.datasets}
CLAIMS = [f"{OUT}/claims.tsv"] if roles(CONFIG, CONFIG.run) else []
LONG_WORK = 1  # the priority of what leads to the scores, so that short jobs are left to fill the last idle core
TABLE_FILES = [*RESULT_TABLES.values(), "provenance.json"]


wildcard_constraints:
    name="|".join(CONFIG.datasets),
    job=r"\d+",
    number="|".join(TABLES),
    figure="|".join(FIGURES),


# Paths


def in_outdir(paths):
    return [f"{OUT}/{path}" for path in paths]


def of_datasets(files, names):
    return in_outdir(f"{name}/{file}" for name in names for file in ([files] if isinstance(files, str) else files))


def dataset_outputs(name):
    return of_datasets(["summary.tsv", VERDICT, "report.html"], [name]) + in_outdir(paper_files(CONFIG, [name], False))


def fetched(name):
    remote = any(map(is_remote, READING[name].inputs.values()))
    return of_datasets(f"work/v{FORMAT}/fetched.pickle", [name] if remote else [])


def data_inputs(wildcards):
    return local_inputs(READING[wildcards.name]) | {"fetched": fetched(wildcards.name), "marker": MARKER}


def of_jobs(stage):
    def paths(wildcards):
        jobs = range(CONFIG.datasets[wildcards.name].jobs)
        return of_datasets([f"work/v{FORMAT}/{stage}.{job}.pickle" for job in jobs], [wildcards.name])

    return paths


def result_inputs(names):
    gene_data = [name for name, role in roles(CONFIG, names).items() if role == "tcga_gbm"]
    return {
        "summaries": of_datasets("summary.tsv", names),
        "tables": of_datasets(TABLE_FILES[1:], names),
        "vc": of_datasets(["vc.tsv", "vc_folds.tsv"], gene_data),
    }


def report_inputs(names, whole_run):
    figures = [path for path in paper_files(CONFIG, names, whole_run) if path.endswith(".png")]
    return result_inputs(names) | {
        "figures": in_outdir(figures),
        "plots": of_datasets(PLOTS, names) + of_datasets(LEFT_OUT_PLOT, [n for n in names if READING[n].leave_out]),
        "models": of_datasets("models", [name for name in names if CONFIG.datasets[name].save_model]),
        "claims": CLAIMS if whole_run else [],
    }


def run_outputs():
    """A survey has one page for all its data sets, and builds their own pages only on request."""
    if CONFIG.survey:
        models = of_datasets("models", [name for name in CONFIG.run if CONFIG.datasets[name].save_model])
        return [*in_outdir(["report.html", VERDICT]), *models]
    own = [path for name in CONFIG.run for path in dataset_outputs(name)]
    return [*own, *in_outdir(paper_files(CONFIG, CONFIG.run, whole_run=True)), *CLAIMS, f"{OUT}/report.html"]


def verified_tables():
    """Those of the whole run. A run of some tasks has no such tables to compare."""
    if any(CONFIG.datasets[name].tasks for name in CONFIG.run):
        return []
    if CONFIG.survey:
        return in_outdir(SURVEY_TABLES)
    tables = [path for path in paper_files(CONFIG, CONFIG.run, whole_run=False) if Path(path).stem.startswith("table")]
    return CLAIMS + in_outdir(tables)


def standing_for(role):
    """The data set behind one of the paper's tables or figures, as a list; empty if it needs none."""
    if role and getattr(CONFIG.paper, role) not in CONFIG.datasets:
        sys.exit(f"error: paper.{role} names no data set, so its tables and figures cannot be made")
    return [getattr(CONFIG.paper, role)] if role else []


# Params. Snakemake watches neither imported code nor `config`, so both go into each rule's params.


def code(script, *modules):
    return code_digest(ROOT / "scripts" / f"{script}.py", *(PACKAGE / module for module in modules))


def settings_of(stage):
    """Snakemake does not track a param that takes `threads`; the stamp stands for this one."""
    return lambda wildcards, threads: stage_settings(CONFIG, wildcards.name, stage)


def stamp(stage):
    def text(wildcards):
        reader = [f"data/kinds/{READING[wildcards.name].kind}.py"] if stage == "read_data" else []
        settings, digest = stage_stamp(CONFIG, wildcards.name, stage), code(stage, *reader)
        return f"{settings} {digest}"

    return text


def subsampling(wildcards, threads):
    return CONFIG.subsampling(wildcards.name)


def survey_members(wildcards, threads):
    return {name: CONFIG.membership(name) for name in CONFIG.run}


def survey_stamp():
    members = survey_members(None, 1)
    return f"{members} {code('report_survey')}"


def figure_inputs(wildcards):
    inputs = result_inputs(standing_for(FIGURES[wildcards.figure])) | {"marker": MARKER}
    return inputs if wildcards.figure == "figure3" else inputs | {"vc": []}


def drawing(wildcards, threads):
    file = "gene_figures" if FIGURES[wildcards.figure] else "theory_figures"
    return Drawing(module=file, seed=CONFIG.seed if wildcards.figure == "figure1" else None)


def figure_stamp(wildcards):
    settings = drawing(wildcards, 1)
    digest = code("paper_figure", f"paper/{settings.module}.py")
    return f"{settings} {digest}"


def contents(names):
    present = roles(CONFIG, names)
    tables = [(number, name) for number, role in TABLES.items() for name in present if present[name] == role]
    return Contents(roles=present, tables=tables, are_cohorts=bool(CONFIG.cohorts))


def report_stamp(names):
    return f"{names} {contents(names)} {code('report')}"


def mirror():
    variable = os.getenv("HEATSPHERE_MIRROR")
    if variable and "://" not in variable:  # a module's user may change the folder with `workdir`
        variable = str(Path(workflow.workdir_init, Path(variable).expanduser()))
    return CONFIG.mirror or variable


def download_places(wildcards, threads):
    """Changing these must rerun nothing, and Snakemake does not track a param that takes `threads`."""
    return {"cache": CONFIG.cache, "mirror": mirror(), "options": CONFIG.download}


# Resources: megabytes and minutes, with room to spare, and more on each retry.


def threads_of(wildcards):
    return CONFIG.datasets[wildcards.name].threads


def reading_threads(wildcards):
    """Pages are parsed in parallel. A job that took every core would wait until the other data sets were done."""
    cores = workflow.resource_settings.cores or 8  # a cluster may name none
    spare = cores if len(CONFIG.run) == 1 else max(1, cores // 2)
    return min(4, spare) if READING[wildcards.name].kind == "text" else 1


def by_input(base, per_mb):
    def resource(wildcards, input, attempt):
        files = [file for path in map(Path, input) for file in (path.rglob("*") if path.is_dir() else [path])]
        return int(attempt * (base + per_mb * sum(file.stat().st_size for file in files if file.exists()) / 1e6))

    return resource


def by_size(estimate):
    """From the sizes that plan_tasks records, once it has run."""

    def resource(wildcards, input, attempt):
        size = json.loads(Path(input.sizes).read_text())
        share = CONFIG.cv_of(wildcards.name).runs / CONFIG.datasets[wildcards.name].jobs
        return int(attempt * estimate(size, share * (30 if CONFIG.engine == "sklearn" else 1)))

    return resource


def repeat_errors():
    """Other jobs go on after a failure, and a cluster's jobs have no terminal, so the causes are shown last."""
    if not is_relayed():
        print(*errors_since(Path(OUT, "logs"), START), sep="\n", file=sys.stderr)


def attend_terminal():
    """Another workflow that uses this one keeps its own output."""
    if IS_MAIN:
        attend(workflow, CONFIG, mirror())
