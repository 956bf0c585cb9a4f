"""A table of accuracies, as TSV, Markdown and LaTeX."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from heatsphere import storage

LATEX = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}


@dataclass
class Row:
    keys: list[str]
    scores: dict[str, float] = field(default_factory=dict)  # percent
    paper: dict[str, float] = field(default_factory=dict)
    note: str = ""


@dataclass
class Table:
    title: str
    caption: str
    keys: list[str]
    kernels: list[str]
    rows: list[Row]
    digits: int
    synthetic: bool

    def cells(self, row: Row) -> list[tuple[str, bool]]:
        """Each score, and whether it is the best as printed."""
        shown = [f"{row.scores[kernel]:.{self.digits}f}" for kernel in self.kernels if row.scores]
        return [(text, text == max(shown, key=float)) for text in shown]

    def save(self, stem: Path) -> None:
        records = [
            dict(zip(self.keys, row.keys, strict=True))
            | {kernel: round(row.scores.get(kernel, float("nan")), 2) for kernel in self.kernels}
            | ({"note": row.note} if any(other.note for other in self.rows) else {})
            | ({"data": "synthetic"} if self.synthetic else {})
            for row in self.rows
        ]
        storage.write_table(stem.with_suffix(".tsv"), pd.DataFrame(records))
        storage.write(stem.with_suffix(".md"), self.markdown())
        storage.write(stem.with_suffix(".tex"), self.latex())

    def markdown(self) -> str:
        lines = [[*self.keys, *self.kernels], ["---"] * len(self.keys) + ["---:"] * len(self.kernels)]
        for row in self.rows:
            scores = [f"**{text}%**" if best else f"{text}%" for text, best in self.cells(row)]
            lines.append([*map(_markdown, row.keys), *(scores or ["–"] * len(self.kernels))])
        if any(row.note for row in self.rows):
            notes = ["note", "---", *(_markdown(row.note) for row in self.rows)]
            lines = [[*line, note] for line, note in zip(lines, notes, strict=True)]
        body = "".join(f"| {' | '.join(line)} |\n" for line in lines)
        return f"**{self.title}.** {_markdown(self.caption)}\n\n{body}"

    def latex(self) -> str:
        symbols = {"m_r": r"$m_\mathrm{r}$", "n": "$n$", "m": "$m$"}
        lines = []
        for row in self.rows:
            scores = [rf"\textbf{{{text}\%}}" if best else rf"{text}\%" for text, best in self.cells(row)]
            reason = rf"\multicolumn{{{max(len(self.kernels), 1)}}}{{l}}{{{_latex(row.note)}}}"
            lines.append(" & ".join([*map(_latex, row.keys), *(scores or [reason])]) + r" \\")
        return "\n".join(
            [
                r"\begin{table}",
                r"\centering",
                rf"\begin{{tabular}}{{{'l' * len(self.keys)}{'r' * max(len(self.kernels), 1)}}}",
                r"\hline\hline",
                " & ".join([symbols.get(key, key) for key in self.keys] + self.kernels) + r" \\",
                r"\hline",
                *lines,
                r"\hline\hline",
                r"\end{tabular}",
                rf"\caption{{{_latex(self.caption)}}}",
                "\\end{table}\n",
            ]
        )


def _latex(text: str) -> str:
    return " ".join(text.split()).translate(str.maketrans(LATEX))


def _markdown(text: str) -> str:
    escaped = re.sub(r"([\\`*_\[\]|$~])", r"\\\1", " ".join(text.split()))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
