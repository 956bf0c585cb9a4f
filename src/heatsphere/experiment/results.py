"""A data set's score tables, and the comparisons that are read from them."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from heatsphere import storage
from heatsphere.experiment import intervals
from heatsphere.experiment.intervals import Interval
from heatsphere.settings.protocol import Protocol

FILES = {
    "summary": "summary.tsv",
    "differences": "differences.tsv",
    "folds": "folds.tsv.gz",
    "scores": "scores.tsv.gz",
    "samples": "samples.tsv.gz",
    "screening": "screening.tsv",
    "notes": "notes.tsv",
}
ALL_TASKS = "(all)"
NEAR = (0.5, 2.0)  # the t* that count as near log(n)/n: the range of the paper's Figure 1


@dataclass(repr=False)
class Results:
    """docs/outputs.md describes each table."""

    summary: pd.DataFrame
    differences: pd.DataFrame
    folds: pd.DataFrame
    scores: pd.DataFrame
    samples: pd.DataFrame
    screening: pd.DataFrame
    notes: pd.DataFrame
    provenance: dict[str, Any] = field(default_factory=dict)

    def save(self, folder: Path) -> None:
        for name, file in FILES.items():
            storage.write_table(folder / file, getattr(self, name))
        storage.write_json(folder / "provenance.json", self.provenance)

    @classmethod
    def load(cls, folder: Path) -> "Results":
        tables = {name: storage.read_table(folder / file) for name, file in FILES.items()}
        return cls(**tables, provenance=storage.read_json(folder / "provenance.json"))

    @property
    def name(self) -> str:
        return self.provenance["name"]

    @cached_property
    def settings(self) -> Protocol:
        return Protocol.model_validate(self.provenance["settings"] | {"name": self.name})

    @property
    def synthetic(self) -> bool:
        return self.settings.synthetic

    @property
    def metric(self) -> str:
        """The column that comparisons use."""
        return "nested" if self.settings.cv.nested else "best_cv"

    @property
    def kernels(self) -> list[str]:
        return self.settings.kernels

    @property
    def unbalanced(self) -> bool:
        return bool((self.summary["majority"] > 1 / self.samples["label"].nunique() + 1e-9).any())

    @cached_property
    def tasks(self) -> pd.DataFrame:
        return self.summary.drop_duplicates("task").set_index("task")[["n", "m", "m_r", "cutoff", "majority"]]

    def wide(self, column: str) -> pd.DataFrame:
        """One column of the summary, with a row for each task and a column for each kernel."""
        return self.summary.pivot(index="task", columns="kernel", values=column).loc[self.tasks.index, self.kernels]

    def has(self, *kernels: str) -> bool:
        return set(kernels) <= {kernel for _, kernel in self._fold_rows}

    def fold_scores(self, task: str, kernel: str, metric: str | None = None) -> np.ndarray:
        return self.folds[metric or self.metric].to_numpy()[self._fold_rows[task, kernel]]

    def difference(self, a: str, b: str, tasks: list[str] | None = None, metric: str | None = None) -> Interval:
        """a - b, paired by fold within a task, and by gene across genes."""
        tasks = list(self.tasks.index) if tasks is None else tasks
        each = [
            intervals.over_folds(
                self.fold_scores(task, a, metric) - self.fold_scores(task, b, metric),
                self.settings.cv.folds,
                self.tasks.at[task, "m"],
            )
            for task in tasks
        ]
        # A handful of genes says too little about the spread between genes.
        if len(self.screening) and len(tasks) >= 5:
            return intervals.over_genes([interval.value for interval in each])
        return intervals.over_tasks(each)

    @cached_property
    def _fold_rows(self) -> dict[Any, np.ndarray]:
        return self.folds.groupby(["task", "kernel"]).indices

    def __repr__(self) -> str:
        return self.summary[["task", "kernel", "best_cv", "nested", "low", "high"]].to_string(index=False)
