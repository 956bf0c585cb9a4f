"""The learners for a numeric outcome, against direct solutions and scikit-learn. All the data is synthetic."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from sklearn.pipeline import Pipeline
from support import counts

from heatsphere.models import lanczos
from heatsphere.models.methods import METHODS
from heatsphere.models.methods.learner import FitSettings
from heatsphere.models.methods.recipes import Choice
from heatsphere.models.methods.regression import REGRESSION_METHODS

X = counts((36, 21, 28), contrast=0.3)[0].astype(float)
Y = 7 + 10 * np.sqrt(X[:, 0] / X.sum(axis=1)) + np.random.default_rng(0).normal(0, 0.2, len(X))
Y = np.round(Y * 2**15) / 2**15  # so that sums are exact, and rounding cannot choose between a tree's equal splits
TEST = np.arange(0, len(X), 4)
TRAIN = np.setdiff1d(np.arange(len(X)), TEST)
CS = np.logspace(-2, 4, 13)
USUAL = ("tfidf", "log", "clr", "std")
CASES = [(name, 0.7, "sqrt") for name in ("lin", "rbf", "cos", "prx", "ext", "srbf", *USUAL, "forest")]
CASES += [(name, 0, "sqrt") for name in USUAL] + [("pow", 0.5, "1/4"), ("pow", 0.5, "1/2 idf")]
TOTAL = ("total", 0.1, "sqrt")


def trainer_of(name, param, mapping="sqrt", data=X, y=Y, **settings):
    method = REGRESSION_METHODS[name]
    trainer = method.learner.trainer(method, data, y, FitSettings(mapping, **settings), data[TEST])
    trainer.set_params(method, param)
    return trainer


def joined(decisions):
    return np.hstack([batch.predicted for batch in decisions])


def predictions(trainer, Cs=CS, test=TEST):
    decisions, converged = trainer.fit_predict(TRAIN, test, np.array(Cs))
    assert converged.all()
    return joined(decisions)


def bordered_solution(gram, train, test, y, alpha):
    """Predict from the textbook system, in which the intercept is one more unknown and the coefficients sum to 0."""
    system = np.pad(gram[np.ix_(train, train)] + alpha * np.eye(len(train)), (0, 1), constant_values=1)
    system[-1, -1] = 0
    *coefficients, intercept = np.linalg.solve(system, [*y[train], 0])
    return coefficients @ gram[np.ix_(train, test)] + intercept


def test_every_method_has_a_twin_that_names_no_svm():
    assert list(REGRESSION_METHODS) == list(METHODS)
    assert not any("SVM" in method.title for method in REGRESSION_METHODS.values())


@pytest.mark.parametrize("case", CASES, ids=str)
def test_it_predicts_as_the_scikit_learn_model_that_it_prints(case):
    name, param, mapping = case
    trainer, scope = trainer_of(*case, seed=3), {}
    choice = Choice(param, 30, trainer.scale, trainer.transform.constant, X.shape[1], mapping, False)
    exec(trainer.method.recipe(choice), scope)
    model, points = scope["model"], X
    if name == "forest":
        model[-1].set_params(random_state=3)
    if isinstance(model, Pipeline) and name not in ("rbf", "lin"):  # our transform is fitted on all the samples
        first = -2 if "kernelpca" in model.named_steps else -1
        points, model = model[:first].fit_transform(X), model[first:]
    theirs = model.fit(points[TRAIN], Y[TRAIN]).predict(points[TEST])
    assert predictions(trainer, [30])[0] == pytest.approx(theirs, abs=1e-4)


@pytest.mark.parametrize("case", [*CASES, TOTAL, ("lasso", 0.5, "sqrt")], ids=str)
def test_the_fitted_learner_gives_what_was_scored(case):
    trainer = trainer_of(*case)
    Cs = CS if trainer.method.learner.takes_C else [np.nan]
    scored, middle = predictions(trainer, Cs), len(Cs) // 2
    learner = trainer.fit(TRAIN, Cs[middle])
    learner.check(0, X.shape[1])
    assert joined(learner.decide(trainer.test_points, trainer.method))[0] == pytest.approx(scored[middle], abs=1e-10)
    assert predictions(trainer, Cs, test=None) == pytest.approx(scored, abs=1e-7)
    assert predictions(trainer_of(*case, data=sparse.csr_array(X)), Cs) == pytest.approx(scored, abs=1e-4)


@pytest.mark.parametrize("engine", ["fast", "sklearn"])
@pytest.mark.parametrize("case", [("lin", 0), ("log", 0), ("ext", 0.7), ("rbf", 4), ("prx", 8)], ids=str)
def test_every_penalty_agrees_with_the_direct_solution(case, engine):
    trainer = trainer_of(*case, engine=engine)
    direct = [bordered_solution(trainer.gram, TRAIN, TEST, Y, 1 / C) for C in CS]
    assert predictions(trainer) == pytest.approx(np.array(direct), abs=1e-4)


def test_an_indefinite_kernel_is_solved():
    signed = np.random.default_rng(0).normal(size=(len(X), 3))
    trainer = trainer_of("prx", 2, "l2", signed)
    assert np.linalg.eigvalsh(trainer.gram[np.ix_(TRAIN, TRAIN)])[0] < -0.1
    direct = [bordered_solution(trainer.gram, TRAIN, TEST, Y, 1 / C) for C in CS]
    assert predictions(trainer) == pytest.approx(np.array(direct), rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("size", range(1, 10))
def test_the_smallest_training_sets_are_solved(size):
    gram, train = trainer_of("ext", 0.7).gram, TRAIN[:size]
    solution = lanczos.Solver(gram, Y, [train], 100, 1).solve(np.array([0.01]))[0]
    ours = solution.coefficients[0] @ gram[np.ix_(train, TEST)] + solution.intercepts[0]
    assert solution.converged.all() and ours == pytest.approx(bordered_solution(gram, train, TEST, Y, 0.01), abs=1e-5)


@pytest.mark.parametrize("case", [("ext", 0.7), ("forest", 0), TOTAL], ids=str)
def test_the_outcomes_units_do_not_matter_and_a_constant_is_predicted(case):
    usual = predictions(trainer_of(*case), [1])
    tiny = predictions(trainer_of(*case, y=Y * 1e-12), [1]) * 1e12
    assert np.abs(tiny - usual).mean() < (0.2 * usual.std() if case[0] == "forest" else 1e-6)  # ties fall otherwise
    for constant in (0.0, 0.1):
        assert predictions(trainer_of(*case, y=np.full(len(Y), constant)), [1]) == pytest.approx(constant)


def test_training_sets_get_the_same_bits_together_and_alone_on_any_threads(monkeypatch):
    monkeypatch.setattr(lanczos, "ROWS_PER_PART", 20)
    monkeypatch.setattr(lanczos, "FIRST_BASIS_ROWS", 4)
    rng = np.random.default_rng(0)
    trains = [rng.permutation(TRAIN)[:size] for size in range(40, 58)]  # more than one batch of lanes
    together, alone = trainer_of("ext", 0.7, threads=3), trainer_of("ext", 0.7)
    together.prepare_fits(trains, CS)
    monkeypatch.setattr(together, "_solve", None)
    for train in trains:
        ours = joined(together.fit_predict(train, TEST, CS)[0])
        assert np.array_equal(ours[[-1]], joined(alone.fit_predict(train, TEST, CS[-1:])[0]))
        assert ours[-1] == pytest.approx(bordered_solution(alone.gram, train, TEST, Y, 1 / CS[-1]), abs=1e-4)


@pytest.mark.parametrize("n_trains", [3, 40])
def test_penalties_get_the_same_bits_in_turn_and_together(n_trains):
    rng, gram = np.random.default_rng(0), trainer_of("ext", 0.7).gram
    trains = [rng.permutation(TRAIN)[:50] for _ in range(n_trains)]
    together = lanczos.Solver(gram, Y, trains, 1000, 1).solve(1 / CS)
    solver = lanczos.Solver(gram, Y, trains, 1000, 1)
    for column in (0, 6, 12, 3):
        for ours, theirs in zip(solver.solve(1 / CS[[column]]), together, strict=True):
            assert np.array_equal(ours.predicted[0], theirs.predicted[column])


def test_prepared_fits_do_not_outlive_their_width():
    trainer = trainer_of("ext", 0.7)
    trainer.prepare_fits([TRAIN], CS)
    trainer.set_params(trainer.method, 1.2)
    assert np.array_equal(predictions(trainer), predictions(trainer_of("ext", 1.2)))


def test_a_test_samples_outcome_touches_no_prediction():
    changed = Y.copy()
    changed[TEST] = 1e9
    assert np.array_equal(predictions(trainer_of("ext", 0.7, y=changed)), predictions(trainer_of("ext", 0.7)))


def test_a_fit_that_is_cut_short_says_so():
    _, converged = trainer_of("ext", 0.7, max_iter=5).fit_predict(TRAIN, TEST, CS)
    assert converged[0] and not converged[-1]


def test_the_control_follows_the_total():
    data = X * np.random.default_rng(0).uniform(1, 10, (len(X), 1))
    y = np.log(data.sum(axis=1))
    narrow, wide = (predictions(trainer_of("total", width, data=data, y=y), [1])[0] for width in (0.02, 1000))
    assert np.corrcoef(narrow, y[TEST])[0, 1] > 0.98 and wide == pytest.approx(y[TRAIN].mean())


def test_a_damaged_learner_is_refused():
    learner = trainer_of("ext", 0.7).fit(TRAIN, 1)
    for damage in ({"coefficients": learner.coefficients[1:]}, {"intercept": np.nan}):
        with pytest.raises(ValueError, match="its "):
            replace(learner, **damage).check(0, X.shape[1])
