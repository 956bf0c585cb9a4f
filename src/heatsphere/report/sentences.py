"""What a data set's results say, in plain sentences and as scikit-learn code."""

from heatsphere.experiment.intervals import Interval
from heatsphere.experiment.results import Results
from heatsphere.models.methods import METHODS
from heatsphere.models.recipes import Choice


def in_points(interval: Interval) -> str:
    value, low, high = interval.scaled(100)
    return f"{value:+z.1f} points, 95% interval {low:+.1f} to {high:+.1f}"


def side(interval: Interval) -> int:
    """1 or -1 if the interval lies above or below zero, else 0."""
    return int(interval.low > 0) - int(interval.high < 0)


def headline(results: Results) -> str:
    """Does a spherical kernel help?"""
    if not results.has("sphere", "flat"):
        return "Spherical and flat kernels were not both run, so they cannot be compared."
    gap = results.difference("sphere", "flat")
    finding = {
        1: "A spherical kernel helps: it beats the flat kernels",
        0: "There is no clear difference between spherical and flat kernels",
        -1: "A spherical kernel does not help: it trails the flat kernels",
    }[side(gap)]
    basis = "" if results.metric == "nested" else "; without nested CV"
    at_chance = (results.summary["low"] <= results.summary["majority"]).all()
    caveat = ", and no kernel clearly beats guessing the largest class" if at_chance else ""
    return f"{finding} ({in_points(gap)}{basis}){caveat}."


def sentences(results: Results) -> list[str]:
    """The headline, then what the exact kernel adds on the sphere."""
    phrases = {1: "ahead of", 0: "within noise of", -1: "behind"}
    rivals = {"prx": "the parametrix kernel", "srbf": "a plain Gaussian on the same mapped points"}
    gaps = {name: results.difference("ext", rival) for rival, name in rivals.items() if results.has("ext", rival)}
    parts = [f"{phrases[side(gap)]} {name} ({in_points(gap)})" for name, gap in gaps.items()]
    lines = [headline(results)]
    if parts:
        lines.append(f"The exact kernel is {' and '.join(parts)}.")
    if results.provenance["thinned_unevenly"]:
        lines.append(
            "Read this with care: k-means thinned some classes and not others, which can itself tell them apart."
        )
    return lines


def recipe(results: Results, task: str) -> str:
    """Python that builds the task's top-ranked model, as `model`."""
    rows = results.summary[results.summary["task"] == task]
    best = rows.loc[rows[results.metric].idxmax()]
    choice = Choice(best["param"], best["C"], best["scale"], best["n"], best["mapping"])
    return METHODS[best["kernel"]].recipe(choice)
