"""The form of an answer: a few facts, a word for each question, and remarks. It fits on a screen."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from heatsphere.experiment.intervals import SAME, Interval
from heatsphere.experiment.select import COVARIATES_ALONE
from heatsphere.report.score_format import PERCENT, ScoreFormat

QUESTIONS = {
    ("best", COVARIATES_ALONE): "Do the counts add to the covariates?",
    ("sphere", "usual"): "Does the sphere beat the usual methods?",
    ("sphere", "flat"): "Does the sphere beat raw values?",
    ("pow", "ext"): "Does a tuned map (pow) beat the paper's?",
    ("pow", "usual"): "Does a tuned map beat the usual methods?",
    ("ext", "prx"): "Does the exact kernel beat the parametrix?",
    ("ext", "srbf"): "Does the exact kernel beat a plain Gaussian?",
}
RIVALS = {"ext": "the exact kernel", "usual": "the usual methods"}  # of a declared method
IN_POINTS = "Points (95% interval)"


class Answer(NamedTuple):
    """The answer to one of the verdict's questions."""

    word: str  # yes, no, the same or unclear
    figures: list[str]  # one for each of the verdict's headings


@dataclass
class Verdict:
    """What the terminal and the report say first. As a string, it is laid out for the terminal."""

    facts: dict[str, str] = field(default_factory=dict)
    headings: list[str] = field(default_factory=lambda: [IN_POINTS])  # of each answer's figures
    answers: dict[str, Answer] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        rows = [[question, word, *figures] for question, (word, figures) in self.answers.items()]
        parts = [
            aligned([[f"{name}:", text] for name, text in self.facts.items()]),
            aligned([["Question", "Answer", *self.headings], *rows]) if rows else "",
            "\n".join(self.remarks),
        ]
        return "\n\n".join(filter(None, parts))


def questions(declared: Iterable[str]) -> dict[tuple[str, str], str]:
    """Return the question on each pair: the built-in ones, and then two for each of these declared methods."""
    own = {(name, rival): f"Does {name} beat {words}?" for name in declared for rival, words in RIVALS.items()}
    return QUESTIONS | own


def answer(*differences: Interval, score_format: ScoreFormat = PERCENT) -> Answer:
    """Return the answer, which is unclear unless every interval gives the same one."""
    words = {difference.answer for difference in differences}
    word = words.pop() if len(words) == 1 else "unclear"
    return Answer(word, [score_format.difference(difference) for difference in differences])


def meaning_of_the_same(verdicts: Iterable[Verdict], score_format: ScoreFormat = PERCENT) -> list[str]:
    """Return the remark that explains the answer "the same", in a list that is empty unless a verdict gives it."""
    if any(word == SAME for verdict in verdicts for word, _ in verdict.answers.values()):
        return [f'"The same" means that the whole interval lies within {score_format.margin} of zero.']
    return []


def difference_heading(score_format: ScoreFormat) -> str:
    """Return the heading of the answers' figures."""
    return f"{score_format.difference_heading} (95% interval)"


def aligned(rows: list[list[str]]) -> str:
    """Return the rows as lines of text, with their columns lined up."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
