"""The settings of the stages that draw and write."""

from heatsphere.settings.values import Section


class Drawing(Section):
    module: str  # of `paper`, in which a function has the figure's name
    seed: int | None  # only for a figure that simulates


class Contents(Section):
    """The paper's parts in a report."""

    roles: dict[str, str]  # the data set that stands for each of the paper's
    tables: dict[str, str]  # the data set behind each table, by its number
