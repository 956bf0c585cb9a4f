"""A table of accuracies, written as TSV, Markdown and LaTeX."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from heatsphere import storage
from heatsphere.report.markdown import escape_markdown

LATEX_ESCAPES = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}
LATEX_HEADINGS = {"m_r": r"$m_\mathrm{r}$", "n": "$n$", "m": "$m$"}


@dataclass
class Row:
    """One row of a table. Its scores, their spreads and the paper's values are in percent, by method."""

    keys: list[str]
    scores: dict[str, float] = field(default_factory=dict)
    spreads: dict[str, float] = field(default_factory=dict)
    paper: dict[str, float] = field(default_factory=dict)
    note: str = ""  # why it has no scores
    samples: int = 0  # on which the scores were measured


@dataclass
class Table:
    """A table of scores in the paper's layout, with a column for each method."""

    title: str
    caption: str
    keys: list[str]  # the headings of the columns that come before the scores
    methods: list[str]
    rows: list[Row]
    digits: int
    synthetic: bool
    label: str = "tab:scores"  # for LaTeX's \ref
    details: str = ""  # what the detailed version adds to the caption

    def cells(self, row: Row) -> list[tuple[str, bool]]:
        """Return each of the row's scores as it is printed, and whether that is the best of the row."""
        if not row.scores:
            return []
        printed = [self.rounded(row.scores[method]) for method in self.methods]
        return [(text, text == max(printed, key=float)) for text in printed]

    def rounded(self, value: float) -> str:
        """Return a score with the table's number of decimals."""
        return f"{value:.{self.digits}f}"

    def save(self, stem: Path) -> None:
        """Write the table as `stem` with the endings .tsv, .md, .tex and _detailed.tex."""
        stem = stem.with_suffix("")
        storage.write_table(f"{stem}.tsv", self.frame())
        storage.write(f"{stem}.md", self.markdown())
        storage.write(f"{stem}.tex", self.latex())
        storage.write(f"{stem}_detailed.tex", self.latex(detailed=True))

    def frame(self) -> pd.DataFrame:
        """Return the table as data, with the scores rounded to two decimals."""
        frame = pd.DataFrame([row.keys for row in self.rows], columns=self.keys)
        for method in self.methods:
            frame[method] = [round(row.scores.get(method, math.nan), 2) for row in self.rows]
        if any(row.note for row in self.rows):
            frame["note"] = [row.note for row in self.rows]
        if self.synthetic:
            frame["data"] = "synthetic"
        return frame

    def markdown(self) -> str:
        """Return the title, the caption and the table in Markdown."""
        headings = [*self.keys, *map(escape_markdown, self.methods)]
        lines = [headings, ["---"] * len(self.keys) + ["---:"] * len(self.methods)]
        for row in self.rows:
            scores = [f"**{text}%**" if is_best else f"{text}%" for text, is_best in self.cells(row)]
            lines.append([*map(escape_markdown, row.keys), *(scores or ["–"] * len(self.methods))])
        if any(row.note for row in self.rows):
            notes = ["note", "---", *(escape_markdown(row.note) for row in self.rows)]
            lines = [[*line, note] for line, note in zip(lines, notes, strict=True)]
        body = "".join(f"| {' | '.join(line)} |\n" for line in lines)
        return f"**{self.title}.** {escape_markdown(self.caption)}\n\n{body}"

    def latex(self, detailed: bool = False) -> str:
        """Return a LaTeX table that needs no package. The detailed one adds the spreads and the paper's values."""
        lines = []
        for row in self.rows:
            lines.append([*map(_escape_latex, row.keys), *self._latex_scores(row, detailed)])
            if detailed and row.paper:
                values = [f"({self.rounded(row.paper[name])})" if name in row.paper else "" for name in self.methods]
                lines.append([""] * len(self.keys) + values)
        headings = [LATEX_HEADINGS.get(name) or _escape_latex(name) for name in [*self.keys, *self.methods]]
        alignment = "l" * len(self.keys) + ("c" if detailed else "r") * max(len(self.methods), 1)
        caption = f"{self.caption} {self.details}" if detailed else self.caption
        label = f"{self.label}-detailed" if detailed else self.label
        return "\n".join(
            [
                r"\begin{table}",
                r"\centering\footnotesize\setlength{\tabcolsep}{3pt}" if detailed else r"\centering",
                rf"\begin{{tabular}}{{{alignment}}}",
                r"\hline\hline",
                " & ".join(headings) + r" \\",
                r"\hline",
                *(" & ".join(line) + r" \\" for line in lines),
                r"\hline\hline",
                r"\end{tabular}",
                rf"\caption{{{_escape_latex(caption)}}}",
                rf"\label{{{label}}}",
                "\\end{table}\n",
            ]
        )

    def _latex_scores(self, row: Row, detailed: bool) -> list[str]:
        """Return the row's cells of scores, or one wide cell with the reason why it has none."""
        cells = self.cells(row)
        if not cells:
            return [rf"\multicolumn{{{max(len(self.methods), 1)}}}{{l}}{{{_escape_latex(row.note)}}}"]
        texts = []
        for method, (score, is_best) in zip(self.methods, cells, strict=True):
            text = score if detailed else rf"{score}\%"
            if is_best:
                text = rf"\textbf{{{text}}}"
            if detailed and method in row.spreads:
                text += rf"\,$\pm$\,{self.rounded(row.spreads[method])}"
            texts.append(text)
        return texts


def _escape_latex(text: str) -> str:
    return " ".join(text.split()).translate(str.maketrans(LATEX_ESCAPES))
