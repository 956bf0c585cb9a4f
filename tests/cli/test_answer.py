"""What `heatsphere compare` chooses unasked, and what it says at a glance."""

import re
import sys
from dataclasses import replace

import numpy as np
import pytest
from support import counts, counts_csv, put

from heatsphere import compare_kernels, storage
from heatsphere.cli import main
from heatsphere.experiment import intervals
from heatsphere.experiment.intervals import Interval, useful_runs
from heatsphere.experiment.outcome import Classes
from heatsphere.report.answers import verdict_of
from heatsphere.report.html import significant
from heatsphere.report.verdict import QUESTIONS, answer


@pytest.fixture
def compare(tmp_path, capsys):
    path = put(tmp_path / "t.csv", counts_csv())

    def compare(*options):
        common = ["--label", "class", "--kernels", "lin", "prx", "ext", "log", "--out", str(tmp_path / "out")]
        main(["compare", str(path), *common, *options])
        return capsys.readouterr()

    return compare


def test_the_answer_comes_first_and_routine_notes_and_the_recipe_go_to_files(compare, tmp_path):
    printed, out = compare(), tmp_path / "out"
    facts, questions, ranking, _ = printed.out.strip().split("\n\n")
    chosen = storage.read_table(out / "model.tsv")["kernel"][0]
    best = storage.read_table(out / "overall.tsv").set_index("kernel").at["best", "score"]
    assert re.match(rf"Model: .*\({chosen}\)\nScore: +{best:.1%} accuracy", facts)
    assert len(re.findall(r"\? +(yes|no|unclear) ", questions)) == 3
    assert [row.split()[0] for row in ranking.splitlines() if "<- chosen" in row] == [chosen]
    page, notes = (out / "report.html").read_text(), (out / "notes.tsv").read_text()
    assert f"{chosen} <mark>chosen</mark>" in page and page.index(QUESTIONS["ext", "prx"]) < page.index("<img")
    for routine in ("The map is sqrt", "Some kernel matrices were indefinite"):
        assert routine in notes and routine in page and routine not in printed.out + printed.err
    scope, (X, y) = {}, counts()
    exec((out / "recipe.py").read_text(), scope)
    assert "import" not in printed.out and scope["model"].fit(X, y).score(X, y) > 0.9

    runs = storage.read_table(out / "folds.tsv.gz")["run"].max()
    assert 1 < runs < 5 and all(f"takes {runs} runs" in text for text in (printed.err, notes))


def test_runs_that_are_asked_for_are_made_and_a_terminal_sees_each_step_finish(compare, tmp_path, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    shown = compare("--runs", "6").err
    assert storage.read_table(tmp_path / "out/folds.tsv.gz")["run"].max() == 6 and "takes" not in shown
    for step in ("Cross-validating", "Fitting and explaining the model", "Writing the report"):
        assert re.search(rf"{step} \|[^|]*\| 100%", shown)


def test_with_several_tasks_the_model_names_its_own(tmp_path, capsys):
    rows = "".join(f"the {['rain', 'sun'][i % 2]} {'z' * (i % 7 + 1)},{i % 2}\n" for i in range(30))
    options = f"--label y --text text --cutoffs 0.4 0.1 --kernels lin ext --runs 1 --out {tmp_path / 'out'}".split()
    main(["compare", str(put(tmp_path / "t.csv", "text,y\n" + rows)), *options])
    assert "means over 2 tasks. The model is chosen for the first, cutoff0.4." in capsys.readouterr().out
    assert "The model of task cutoff0.4" in (tmp_path / "out/report.html").read_text()


def runs_for(y, groups=None, metric="accuracy"):
    units = np.arange(len(y)) if groups is None else groups
    return useful_runs(Classes(y).effective_size(units, [0 * units], metric), 5)


def test_runs_follow_the_independent_units_that_the_metric_counts():
    assert [runs_for(np.arange(m) % 2) for m in (20, 130, 1000, 4000)] == [5, 3, 2, 1]
    many = np.arange(4000)
    assert runs_for(many < 20) == 1 and runs_for(many < 20, metric="balanced_accuracy") == 3
    assert runs_for(many % 2, groups=many // 100) == 3
    assert runs_for(many % 2, groups=many // 800) == 1  # five groups make the same five folds in every run


@pytest.mark.parametrize("runs", [1, 2, 5])
def test_the_width_that_is_foreseen_is_that_of_coin_flips(runs):
    rng, samples = np.random.default_rng(0), np.arange(500)
    measures = replace(Classes(samples % 2).effective_size(samples, [samples % 5], "accuracy"), distinct_folds=np.inf)
    found = [intervals.of_score(scores, 5, measures) for scores in rng.binomial(100, 0.5, (2000, 5 * runs)) / 100]
    typical = np.sqrt(np.mean([(interval.high - interval.value) ** 2 for interval in found]))
    assert intervals.widest_half_width(runs, 5, measures) == pytest.approx(typical, rel=0.03)


def test_the_answers_follow_the_data():
    X, y = counts((60, 60), n=30, contrast=0.3)
    X *= np.random.default_rng(0).lognormal(0, 3, (120, 1))
    verdict = verdict_of(compare_kernels(X, y, runs=2, kernels=["rbf", "prx", "ext", "log"]))
    words = {
        pair: verdict.answers[question].word for pair, question in QUESTIONS.items() if question in verdict.answers
    }
    assert words == {("sphere", "usual"): "unclear", ("sphere", "flat"): "yes", ("ext", "prx"): "unclear"}


@pytest.mark.parametrize(
    "gap, word, shown",
    [
        ((0.02, 0.01, 0.03), "yes", "+2.0 (+1.0 to +3.0)"),
        ((-0.02, -0.0398, -0.0002), "no", "-2.00 (-3.98 to -0.02)"),
        ((-0.0001, -0.01, 0.0098), "unclear", "+0.0 (-1.0 to +1.0)"),
    ],
)
def test_an_answer_agrees_with_its_figures_as_printed(gap, word, shown):
    assert answer(Interval(*gap)) == (word, [shown])


@pytest.mark.parametrize(
    "numbers, shown",
    [
        ((43.83, 24.05, 63.6), "44"),
        ((0.4449, -7.74, 8.63), "0.4"),
        ((-0.00221, -0.0183, 0.0139), "-0.002"),
        ((1234.5,), "1,234"),
    ],
)
def test_a_figure_has_the_digits_that_its_interval_supports(numbers, shown):
    assert significant(*numbers) == shown
