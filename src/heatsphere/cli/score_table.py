"""The table of methods that `heatsphere compare` prints."""

import pandas as pd

from heatsphere.experiment.results import Results
from heatsphere.report.answers import ranked, shows_balanced
from heatsphere.report.score_format import error_text, format_of


def score_table(results: Results) -> str:
    """Return the methods' scores as aligned text, the best first, with the chosen method marked."""
    table, score_format = ranked(results), format_of(results.measure)
    columns = {"nested CV" if results.basis == "nested" else "best of grid": "score"}
    if results.basis == "nested":
        columns["best of grid"] = "best_cv"
    if results.on_everyone:
        columns["on everyone"] = "everyone"
    if shows_balanced(results):
        columns |= {"balanced": "balanced", "majority": "chance"}
    if table["holdout"].notna().any():
        columns["not chosen"] = "holdout"
    shown = pd.DataFrame({title: table[column].map(score_format.text) for title, column in columns.items()})
    shown.insert(0, "method", table["kernel"])
    shown.insert(2, "95% interval", list(map(score_format.span, table["low"], table["high"])))
    if results.is_numeric:
        shown[["RMSE", "MAE"]] = table[["rmse", "mae"]].map(error_text)
    task = results.tasks.index[0]
    chosen = results.choice(task)[0] if results.has_models else None
    header, *rows = shown.to_string(index=False, col_space=8).splitlines()
    marked = [f"{row}  <- chosen" if name == chosen else row for name, row in zip(table["kernel"], rows, strict=True)]
    if chosen and len(results.tasks) > 1:
        marked.append(f"Scores are means over {len(results.tasks)} tasks. The model is chosen for the first, {task}.")
    elif chosen and chosen != table["kernel"][0]:
        marked.append(f"{chosen} is chosen because it scores highest when one set of parameters must serve every run.")
    return "\n".join([header, *marked])
