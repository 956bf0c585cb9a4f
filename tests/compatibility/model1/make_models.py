"""How these models of format 1 were made, on synthetic counts. They must never be made again by later code."""

import json
from pathlib import Path

import numpy as np
from scipy import sparse

from heatsphere.models.model_file import SavedModel, save_model
from heatsphere.models.tuned import TunedClassifier

rng, y = np.random.default_rng(0), np.arange(24) % 3
X = rng.poisson(np.array([[6, 2, 2, 1], [2, 6, 2, 1], [2, 2, 6, 1]])[y]).astype(float)
answers = {"samples": (X[:3] + 1).tolist()}
for name in ("lin", "ext", "tfidf", "log", "clr", "std", "forest"):
    model = TunedClassifier(name).fit(sparse.csr_array(X) if name == "tfidf" else X, y)
    save_model(Path(__file__).with_name(f"{name}.npz"), SavedModel(model, list("abcd"), "accuracy", {"kind": "table"}))
    answers[name] = model.predict_proba(X[:3] + 1).tolist()
Path(__file__).with_name("answers.json").write_text(json.dumps(answers) + "\n")
