"""Names in any script can be told apart in the plots."""

import pytest
from matplotlib.figure import Figure

from heatsphere.report import fonts


@pytest.fixture
def only_bundled_fonts(monkeypatch):
    monkeypatch.setattr(fonts, "_families", lambda: ["sans-serif", "STIXGeneral"])
    monkeypatch.setattr(fonts, "_family_for", fonts._family_for.__wrapped__)


@pytest.mark.parametrize("names", [["正常", "胃癌"], ["adenocarcinoma of the lung", "adenocarcinoma of the stomach"]])
def test_names_that_would_look_alike_are_numbered_and_explained(only_bundled_fonts, names):
    assert fonts.plot_labels(names[::-1], "class") == dict(zip(names, ["class 1", "class 2"], strict=True))
    assert fonts.label_key(names, "class") == f"In the plots, class 1 is {names[0]}; class 2 is {names[1]}."


def test_a_letter_that_only_another_font_has_is_drawn_in_it(only_bundled_fonts):
    names = ["\N{MATHEMATICAL SCRIPT CAPITAL A}", "é"]
    assert set(fonts.plot_labels(names, "class").values()) == set(names) and not fonts.label_key(names, "class")
    figure = Figure()
    figure.subplots().set_xticks([0, 1], names)
    fonts.add_fallback_fonts(figure)
    assert ["STIXGeneral" in label.get_fontfamily() for label in figure.axes[0].get_xticklabels()] == [True, False]
