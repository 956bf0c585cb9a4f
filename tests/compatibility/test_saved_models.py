"""A saved model of any format gives the answers that it gave when it was saved."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from heatsphere.cli import main

FOLDER = Path(__file__).with_name("model1")
ANSWERS = json.loads((FOLDER / "answers.json").read_text())


@pytest.mark.parametrize("name", [name for name in ANSWERS if name != "samples"])
def test_format_1(name, tmp_path):
    pd.DataFrame(ANSWERS["samples"], columns=list("abcd")).to_csv(tmp_path / "new.csv", index=False)
    main(["predict", str(FOLDER / f"{name}.npz"), str(tmp_path / "new.csv"), "--out", str(tmp_path / "out.tsv")])
    table = pd.read_csv(tmp_path / "out.tsv", sep="\t")
    assert table[["p_0", "p_1", "p_2"]].to_numpy() == pytest.approx(np.array(ANSWERS[name]), abs=1e-8)
