import ast
import json
import re
import tomllib
from pathlib import Path

import pytest
import yaml
from support import ROOT, is_pinned

from heatsphere import __version__
from heatsphere.errors import InputError
from heatsphere.experiment.config import RESERVED
from heatsphere.paper.workflow_config import WorkflowConfig
from heatsphere.pipeline import digests
from heatsphere.pipeline.digests import input_digests
from heatsphere.pipeline.overlay import load_config
from heatsphere.storage import read_table

STAGES = ["read_data", "plan_tasks", "choose_samples", "cross_validate", "summarise"]
RULE_FILES = "".join(path.read_text() for path in [ROOT / "Snakefile", *ROOT.glob("workflow/**/*")] if path.is_file())
RULES = dict(re.findall(r"(?m)^rule (\w+):\n((?:    .*\n|\n)+)", RULE_FILES))
SCHEMA = WorkflowConfig.model_json_schema()
MANUAL = (ROOT / "config/README.md").read_text()
# A new value for every key, and the first stage that it must rerun. None: no effect on a data set's results.
TOP = {
    "kernels": (["ext"], "cross_validate"),
    "methods": ({"own": {"estimator": "sklearn.svm:SVC"}}, "summarise"),
    "restarts": (7, "choose_samples"),
    "metric": ("roc_auc", "choose_samples"),
    "survey": (None, None),
    "cohorts": (None, None),
    "cv.full_runs": (1, "choose_samples"),
    "seed": (9, "choose_samples"),
    "engine": ("sklearn", "choose_samples"),
    "run": (["sp500"], None),
    "outdir": ("elsewhere", None),
    "cache": ("elsewhere", None),
    "mirror": ("elsewhere", None),
    "published": ("elsewhere", None),
    "cv.folds": (4, "choose_samples"),
    "cv.runs": (2, "choose_samples"),
    "cv.nested": (False, "choose_samples"),
    "cv.max_iter": (99, "cross_validate"),
    "download.timeout": (1, None),
    "download.retries": (0, None),
    "download.gdc_api": ("http://127.0.0.1:1", None),
    "download.sources": (str(ROOT / "README.md"), "read_data"),
    **{
        f"grids.{key}": ([3], "cross_validate")
        for key in ("C", "rbf", "prx", "ext", "srbf", "scan", "pow", "total", "tfidf", "log", "clr", "std", "lasso")
    },
    **{f"paper.{key}": (None, None) for key in ("webkb", "tcga_gbm", "sp500")},
}
NAMING_KEYS = """path labels label id group leave_out label_pattern group_pattern classes sheet name_columns ignore
features categorical matrix rank text price date_format label_sheet""".split()  # noqa: SIM905
PER_DATASET = {
    **dict.fromkeys(["cutoffs", "steps", "m_r", "tasks", "min_mutants"], (7, "plan_tasks")),
    "cancer": ("lung", "summarise"),
    "min_auc": (0.7, "plan_tasks"),
    "jobs": (3, "choose_samples"),
    "mapping": ("l2", "cross_validate"),
    "kernels": (["ext"], "cross_validate"),
    **dict.fromkeys(["threads", "field", "study"], (9, None)),
    **dict.fromkeys(["save_model", "added"], (True, None)),
    "metric": ("roc_auc", "choose_samples"),
    "without": ("log", "cross_validate"),
    "top_features": (4, "plan_tasks"),
    "max_samples": (99, "read_data"),
    "group_duplicates": (True, "read_data"),
    "grids": ({"C": [3]}, "cross_validate"),
    "cv": ({"max_iter": 9}, "cross_validate"),
    "synthetic": (True, "summarise"),
    **dict.fromkeys(NAMING_KEYS, ("z", "read_data")),
    **dict.fromkeys(["header", "keep_headers", "group_by_patient"], (True, "read_data")),
    **dict.fromkeys(["start", "end"], ("2020-01-01", "read_data")),
    "stop_words": ("english", "read_data"),
    "stem": ("porter", "read_data"),
    "ngrams": (2, "read_data"),
    "numeric": (True, "read_data"),
    "covariates": (["age"], "read_data"),
    "min_class_size": (7, "read_data"),
    "encoding": ("latin-1", "read_data"),
    "samples": ("columns", "read_data"),
    "keep": ("repeats", "read_data"),
    "missing": ("fill", "read_data"),
    "decimal": (",", "read_data"),
    "unit": ("aliquot", "read_data"),
    "fallback": ("gdc:TCGA-LUAD", "read_data"),
}


def watched(config, name, stage):
    """What the params of the stage's rule take from the config."""
    settings = [getattr(config, method)(name) for method in re.findall(r"rerun_on\(CONFIG\.(\w+)\)", RULES[stage])]
    content = input_digests(config, name) if "input_digests" in RULES[stage] else []
    return [section.model_dump_json() for section in settings], content


def changed_stages(before, after, name):
    old, new = load_config(before), load_config(after)
    return [stage for stage in STAGES if watched(old, name, stage) != watched(new, name, stage)]


def first_change(before, after, name):
    return next(iter(changed_stages(before, after, name)), None)


def assert_rules_name(key, stages):
    """read_data and summarise use too many keys to list."""
    for stage in set(stages) - {"read_data", "summarise"}:
        listed = re.findall(r"\w+(?:\.\w+)?", RULES[stage].split('"""')[1].partition("Config keys:")[2])
        assert any(word == key or key.startswith(f"{word}.") for word in listed), f"{stage} does not name {key}"


def top_keys():
    for key, field in SCHEMA["properties"].items():
        if "$ref" in field:
            yield from (f"{key}.{inner}" for inner in SCHEMA["$defs"][field["$ref"].split("/")[-1]]["properties"])
        elif key != "datasets":
            yield key


@pytest.mark.parametrize("key", list(top_keys()))
def test_each_key_reruns_its_stage_or_is_listed_as_harmless(key):
    value, stage = TOP[key]
    section, _, inner = key.partition(".")
    base = {"datasets": {"d": {"kind": "table", "path": "source:x", "m_r": 5}}}
    changed = base | {section: {inner: value} if inner else value}
    assert first_change(base, changed, "d") == stage
    assert_rules_name(key, changed_stages(base, changed, "d"))
    harmless = MANUAL.partition("## Keys with no effect on results")[2]
    assert f"`{key}`" in (MANUAL if stage else harmless)


@pytest.mark.parametrize("model", ["Table", "Documents", "Mutations", "Prices"])
def test_each_dataset_key_reruns_its_stage(model):
    fields = dict(SCHEMA["$defs"][model]["properties"])
    data = {"kind": fields.pop("kind")["const"], "path": "source:p"} | ({"labels": "l"} if model == "Prices" else {})
    for key in fields:
        value, stage = PER_DATASET[key]
        needs_labels = key in ("save_model", "top_features", "classes", "label", "id", "group", "leave_out", "numeric")
        base = data | {"labels": "l"} if needs_labels or key == "covariates" else data
        base = base | {"labels": "l", "covariates": ["z"]} if key == "categorical" else base
        before, after = ({"datasets": {"d": entry}} for entry in (base, base | {key: value}))
        assert (first_change(before, after, "d"), first_change(before, after, "webkb")) == (stage, None), key
        if stage != "read_data":
            assert_rules_name("cv.max_iter" if key == "cv" else key, changed_stages(before, after, "d"))
        assert f"`{key}`" in MANUAL + (ROOT / "docs/own-data.md").read_text()


@pytest.mark.parametrize("change", [{"seed": 1}, {"cv": {"folds": 4}}])
def test_screening_follows_seed_and_folds(change):
    assert first_change({}, change, "tcga_gbm") == "plan_tasks"


def test_yaml_and_command_line_spellings_are_converted():
    overlay = yaml.safe_load("{grids: {C: [10, 1e-3]}, cv: {nested: 'false', runs: '2'}, run: sp500, mirror: 'null'}")
    config = load_config(overlay)
    settings = config.protocol("sp500")
    assert (settings.Cs, settings.start, config.mirror) == ([0.001, 10], "2015-01-02", None)
    assert settings.cv.model_dump() == {"folds": 5, "runs": 2, "full_runs": 2, "nested": False, "max_iter": 10**6}


@pytest.mark.parametrize(
    "overlay, message",
    [
        ("kernals: [ext]", "unknown key 'kernals'. Did you mean 'kernels'"),
        ("cv: {fold: 3}", "cv: unknown key 'fold'. Did you mean 'folds'"),
        ("datasets: {webkb: {cutofs: 1}}", "datasets.webkb: unknown key 'cutofs'. Did you mean 'cutoffs'"),
        ("datasets: {tcga_gbm: {genes: [TP53]}}", "unknown key 'genes'. To choose genes, set 'tasks'"),
        ("datasets: {d: {kind: tabel, path: x}}", "datasets.d.kind: should be table"),
        ("datasets: {sp500: {classes: [ON, IT]}}", "datasets.sp500.classes.0: .*quotes"),
        ("datasets: {tables: {kind: table, path: x}}", "'tables' is taken"),
        ("datasets: {a/b: {kind: table, path: x}}", "must start with a letter"),
        ("datasets: {d: {kind: table, path: results/d/summary.tsv}}", "datasets.d.path.*overlaps"),
        ("cache: results/webkb", "download cache.*overlaps"),
        (f"{{cache: ~/out/webkb, outdir: '{Path.home()}/out'}}", "download cache.*overlaps"),
        (f"outdir: {ROOT}/results/published", "published results.*overlaps"),
        ("run: [webk]", "Did you mean 'webkb'"),
        ("grids: {C: [0]}", "grids.C.0: .*greater than 0"),
        ("grids: {ext: []}", "grids.ext"),
        ("cv: {folds: 2}", "3 or more for nested"),
        ("cv: {runs: yes}", "cv.runs: should be a number"),
    ],
)
def test_bad_configs_are_refused(overlay, message):
    with pytest.raises(InputError, match=message):
        load_config(yaml.safe_load(overlay))


def test_shipped_and_documented_configs_are_valid(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").touch()  # which the page on users' own methods has them write
    documented = re.findall(
        r"```yaml\n(.*?)```", "".join(page.read_text() for page in ROOT.glob("docs/*.md")) + MANUAL, re.DOTALL
    )
    for text in [*(path.read_text() for path in (ROOT / "config").glob("*.yaml")), *documented]:
        assert load_config(yaml.safe_load(text)).run
    assert documented


def test_files_that_repeat_each_other_agree():
    if is_pinned("pydantic"):  # its versions word a schema differently
        assert json.loads((ROOT / "workflow/schemas/config.schema.json").read_text()) == SCHEMA
    pins = [line for line in (ROOT / "envs/requirements.txt").read_text().splitlines() if "==" in line]
    assert yaml.safe_load((ROOT / "envs/environment.yaml").read_text())["dependencies"][-1]["pip"] == pins
    assert tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"] == __version__
    fixed_names = {rule for rule, body in RULES.items() if f'unless_taken("{rule}")' not in body}
    assert fixed_names == RESERVED - {"logs", "published"}


def test_the_docs_quote_the_published_results():
    readme, findings = ((ROOT / page).read_text() for page in ("README.md", "docs/findings.md"))
    published = ROOT / "results/published"
    quoted = [re.findall(r"([\d.]+) \(", line) for line in findings.splitlines() if line.startswith("|")]
    for name, task in (
        ("webkb", "cutoff0.1_m100"),
        ("webkb", "cutoff0.1_m400"),
        ("sp500", "step1"),
        ("sp500", "step5"),
    ):
        scores = read_table(published / name / "summary.tsv").query("task == @task")["best_cv"][:5]
        assert any([float(q) for q in row] == pytest.approx(list(100 * scores), abs=0.051) for row in quoted), task
    tally = read_table(published / "claims.tsv").query("dataset != 'theory'")["verdict"].value_counts()
    assert f"{tally['holds']} hold, {tally['within noise']} are within noise" in " ".join(readme.split())
    assert "contradicted" not in tally and "none is contradicted" in " ".join(readme.split())
    for table, scope in (("webkb", "task == '(all)'"), ("survey", "field == '(all)'")):
        rows = read_table(published / table / "differences.tsv").query(f"{scope} and a == 'sphere' and b == 'flat'")
        value, low, high = 100 * rows.iloc[0][["difference", "low", "high"]]
        assert re.search(
            rf"{value:.1f}( points)? \((95% interval )?{low:.1f} to {high:.1f}\)", " ".join(readme.split())
        ), table


def test_the_docs_link_to_what_exists():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md"), ROOT / "config/README.md", ROOT / "data/README.md"]:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), (page, path)
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text()) if anchor else []
            assert not anchor or anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings], (
                page,
                anchor,
            )


def test_the_code_digest_follows_every_import_that_python_would():
    for path in [*ROOT.glob("src/heatsphere/**/*.py"), *ROOT.glob("scripts/*.py")]:
        modules = []
        tree = ast.parse(path.read_bytes())
        for node in tree.body:
            if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
                node.body = []
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                modules += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                modules += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        files = {file for module in modules for file in digests._module_files(module)}
        assert files <= set(digests._dependencies(path)), path
