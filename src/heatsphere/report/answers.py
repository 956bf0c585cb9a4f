"""A data set's verdict: what is best and how good, what the sphere adds, and what to bear in mind."""

from heatsphere.experiment.independence import FEW_GROUPS
from heatsphere.experiment.intervals import Interval
from heatsphere.experiment.results import Results
from heatsphere.experiment.select import choosable
from heatsphere.models.methods import METHODS
from heatsphere.report.ranking import MEASURES, left_out_scores, ranked
from heatsphere.report.verdict import QUESTIONS, Answer, Verdict, answer

DEPENDS = "An answer that depends on the training set counts as unclear."


def verdict_of(results: Results) -> Verdict:
    if results.leaks:
        reason = "There is no verdict. Without nested CV, these scores are lifted by choices that saw the labels."
        return Verdict(remarks=[reason])
    verdict = Verdict(_facts(results), remarks=_remarks(results))
    for pair, question in QUESTIONS.items():
        if results.has(*pair):
            gaps = [way.difference(*pair) for way in results.ways]
            verdict.answers[question] = answer(*gaps)
            if len({gap.side for gap in gaps}) > 1 and DEPENDS not in verdict.remarks:
                verdict.remarks.append(DEPENDS)
    if results.on_everyone:
        verdict.headings = ["Points, on representatives", "Points, on everyone"]
        if results.has("best"):
            word, figures = answer(results.gain_from_everyone("best"))
            verdict.answers["Is it better to train on everyone?"] = Answer(word, ["", *figures])
    return verdict


def leader(results: Results) -> str:
    """The method of the model, or over several tasks the one with the best mean."""
    return results.chosen or choosable(ranked(results)["kernel"])[0]


def other_cancer(results: Results) -> str:
    """A sentence for whatever shows a cohort that is not the paper's."""
    cancer = results.settings.cancer
    return f"This is {cancer}, another cancer than the paper's glioblastoma." if cancer else ""


def _facts(results: Results) -> dict[str, str]:
    facts = {}
    if results.has("best"):
        where = "on new samples" if results.basis == "nested" else "at best over the grid, without nested CV"
        facts["Model"] = _model(results)
        facts["Score"] = _score(results.score("best"), f" {MEASURES[results.measure]} {where}")
        if results.on_everyone:
            facts["Score"] += ", trained on k-means representatives"
            facts["On everyone"] = _score(results.on_everyone.score("best")) + ", with class weights"
    if len(results.left_out):
        facts["New study"] = _left_out(results)
    if results.has("total"):
        trained_on = ", trained on everyone" if results.on_everyone else ""
        facts["Total alone"] = _score(results.ways[-1].score("total")) + trained_on
    return facts | {"Guessing": f"{_chance(results):.1%}"}


def _model(results: Results) -> str:
    method = METHODS[leader(results)]
    if not results.chosen:
        return f"{method.title} ({method.name}) is best on average"
    mapping = results.choice(results.tasks.index[0])[1].mapping.replace(" ", " and ")
    return f"{method.title} ({method.name})" + (f", with the power {mapping}" if method.mappings else "")


def _score(score: Interval, what: str = "") -> str:
    return f"{score.value:.1%}{what} (95% interval {score.low:.1%} to {score.high:.1%})"


def _chance(results: Results) -> float:
    return results.tasks["chance"].mean()


def _left_out(results: Results) -> str:
    rows = left_out_scores(results).dropna(subset="nested")
    if rows.empty:
        return "no score, since no study that was left out holds two classes"
    lowest, highest = rows.loc[rows["nested"].idxmin()], rows.loc[rows["nested"].idxmax()]
    return (
        f"{rows['nested'].mean():.1%} on average when left out, from {lowest['nested']:.1%} ({lowest['left_out']}) "
        f"to {highest['nested']:.1%} ({highest['left_out']})"
    )


def _remarks(results: Results) -> list[str]:
    remarks = []
    at_chance = [way for way in results.ways if way.has("best") and way.score("best").low <= _chance(results)]
    if len(at_chance) == len(results.ways):
        remarks.append("The score is not clearly better than guessing.")
    elif at_chance:
        trained_on = "representatives" if at_chance[0] is results else "everyone"
        remarks.append(f"On {trained_on}, the score is not clearly better than guessing.")
    if results.has("total") and results.ways[-1].score("total").low > _chance(results):
        remarks.append("A sample's total beats guessing: depth, length or load alone gives that score.")
    groups, samples = results.tasks.get("groups", results.tasks["m"]).min(), results.tasks["m_tested"].min()
    if groups < min(FEW_GROUPS, samples):
        remarks.append(
            f"The {samples:,} samples come in only {groups} groups, which are too few to conclude anything firmly."
        )
    if results.has("sphere") and not results.has("usual"):
        remarks.append("None of the usual methods was run, so the sphere was not tested against them.")
    return [*remarks, other_cancer(results)] if results.settings.cancer else remarks
