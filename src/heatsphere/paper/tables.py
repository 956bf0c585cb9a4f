"""Tables 1 to 4, by the paper's protocol: the best mean CV accuracy, averaged over the runs."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from heatsphere.errors import counted
from heatsphere.experiment.results import Results
from heatsphere.report.answers import other_cancer
from heatsphere.report.tables import Row, Table

KERNELS = ["lin", "rbf", "cos", "prx", "ext"]
OLD_SYMBOLS = {"ADGRB3": "BAI3"}
CUTOFFS = {393: 1 / 10, 726: 1 / 20, 1023: 1 / 30, 1312: 1 / 40}  # by the paper's vocabulary size
# The error reductions that the captions quote, in percent: (kernel, rival) -> (least, most).
REDUCTIONS = {
    1: {("ext", "rbf"): (41, 45), ("ext", "prx"): (1, 7), ("cos", "lin"): (34, 43)},
    2: {("ext", "rbf"): (45, 48), ("ext", "prx"): (1, 6), ("cos", "lin"): (36, 49)},
    4: {("ext", "rbf"): (29, 51), ("ext", "prx"): (17, 51)},
}


@cache
def printed(number: int) -> pd.DataFrame:
    """The paper's own table."""
    values = pd.read_csv(Path(__file__).with_name("paper_tables.tsv"), sep="\t")
    return values[values["table"] == number]


def tasks_of(number: int, results: Results) -> list[str]:
    tasks = results.tasks
    if number == 1 and results.settings.cutoffs:
        tasks = tasks[np.isclose(tasks["cutoff"], results.settings.cutoffs[0])]
    elif number == 2 and results.settings.m_r and results.settings.m_r[-1] != "smallest":
        tasks = tasks[tasks["m_r"] == results.settings.m_r[-1]]
    return list(tasks.index)


def quoted_tasks(number: int, results: Results) -> list[str]:
    """The rows behind the caption's error reductions. Table 4 quotes them for n > m only."""
    tasks = results.tasks.loc[tasks_of(number, results)]
    return list(tasks.index[tasks["n"] > tasks["m"]] if number == 4 else tasks.index)


def build_table(number: int, results: Results) -> Table:
    kernels, cv = [kernel for kernel in KERNELS if kernel in results.kernels], results.settings.cv
    scores = 100 * results.wide("best_cv")[kernels]
    keys = {1: ["m_r"], 2: ["n", "m_r"], 3: ["gene", "m_r"], 4: ["n", "m"]}[number]
    if number == 3:
        rows = _gene_rows(results, scores)
        subject = (
            "Imputation of a gene's mutation status from the other genes: the paper's five genes, then the most "
            "imputable. Genes were screened and scored on the same samples, so the scores are optimistic."
        )
    else:
        rows = [
            Row([_whole(task[key]) for key in keys], scores.loc[name].to_dict(), _paper_row(number, task, results))
            for name, task in results.tasks.loc[tasks_of(number, results)].iterrows()
        ]
        subject = {
            1: "Classification of web pages, by the number of representatives of each class.",
            2: "Classification of web pages, by the size of the vocabulary.",
            4: f"Classification of stocks by sector; the majority class is {results.tasks['majority'].max():.1%}.",
        }[number]
    caption = [
        "SYNTHETIC DATA." if results.synthetic else "",
        f"Data set {results.name}. {subject}",
        other_cancer(results),
        f"Entries are the best mean {cv.folds}-fold CV accuracy, averaged over {counted(cv.runs, 'run')}.",
        _reductions(number, results),
    ]
    digits = 1 if number in (1, 3) else 2
    title = f"Table {number}, for {results.name}" if results.settings.cancer else f"Table {number}"
    return Table(title, " ".join(filter(None, caption)), keys, kernels, rows, digits, results.synthetic)


def gene_status(results: Results, gene: str) -> tuple[str, str]:
    """The gene's symbol in this data, and why it has no scores, if it has none."""
    screening = results.screening.set_index("gene")
    symbol = next((name for name in (gene, OLD_SYMBOLS.get(gene)) if name in screening.index), None)
    if symbol is None:
        return gene, "no mutations in this data"
    status, mutants = screening.loc[symbol, ["status", "mutants"]]
    return symbol, "" if status == "scored" else f"{counted(mutants, 'mutant')}: {status}"


def bounds_and_sizes(results: Results, vc: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """VC bounds and effective sample sizes, with a row for each gene and a column for each kernel."""
    wide = vc.pivot(index="task", columns="kernel").loc[results.paper_tasks.index]
    return wide["vc_bound"], wide["effective_size"]


def _gene_rows(results: Results, scores: pd.DataFrame) -> list[Row]:
    def scored(gene: str, symbol: str) -> Row:
        return Row([gene, _whole(results.tasks.at[symbol, "m_r"])], scores.loc[symbol].to_dict())

    rows, listed = [], set()
    for _, theirs in printed(3).iterrows():
        symbol, reason = gene_status(results, theirs["task"])
        rows.append(Row([theirs["task"], ""], note=reason) if reason else scored(theirs["task"], symbol))
        rows[-1].paper = {} if results.synthetic or results.settings.cancer else theirs[KERNELS].to_dict()
        listed.add(symbol)
    others = results.screening[(results.screening["status"] == "scored") & ~results.screening["gene"].isin(listed)]
    return rows + [scored(gene, gene) for gene in others.nlargest(5, "auc")["gene"]]


def _paper_row(number: int, task: pd.Series, results: Results) -> dict[str, float]:
    theirs = printed(number)
    if number == 4:
        theirs = theirs[theirs["n"] == task["n"]]
    else:
        theirs = theirs[
            (theirs["m_r"] == task["m_r"]) & np.isclose(theirs["n"].map(CUTOFFS), task["cutoff"], rtol=0.02)
        ]
    return {} if results.synthetic or theirs.empty else theirs[KERNELS].iloc[0].to_dict()


def _reductions(number: int, results: Results) -> str:
    errors, parts = 1 - results.wide("best_cv").loc[quoted_tasks(number, results)], []
    for a, b in REDUCTIONS.get(number, {}):
        if results.has(a, b) and (usable := errors[b] > 0).any():
            cut = 100 * (1 - errors[a][usable] / errors[b][usable])
            parts.append(f"{a} against {b}, {round(cut.min())}% to {round(cut.max())}%")
    scope = " where n > m" if number == 4 else ""
    return f"Reduction in error{scope}: {'; '.join(parts)}." if parts else ""


def _whole(value: float) -> str:
    return "all" if pd.isna(value) else str(int(value))
