"""The tables that explain a task's model. This module only keeps them; `explain.py` works them out."""

from dataclasses import dataclass, fields
from pathlib import Path

import pandas as pd

from heatsphere import storage


@dataclass
class ModelTables:
    """The tables that explain a model, which docs/models.md describes. The first two are empty without nested CV."""

    predictions: pd.DataFrame
    importance: pd.DataFrame
    components: pd.DataFrame
    model: pd.DataFrame
    roc: pd.DataFrame  # it has rows only for two classes, with nested CV

    @property
    def classes(self) -> list[str]:
        """Return the names of a classifier's classes, in their order."""
        return sorted({*self.components["label"], *self.predictions["label"]})

    @classmethod
    def files(cls) -> list[str]:
        return [f"{field.name}.tsv" for field in fields(cls)]

    def save(self, folder: Path) -> None:
        for name, table in vars(self).items():
            storage.write_table(folder / f"{name}.tsv", table)

    @classmethod
    def load(cls, folder: Path) -> "ModelTables":
        return cls(*(storage.read_table(folder / file) for file in cls.files()))
