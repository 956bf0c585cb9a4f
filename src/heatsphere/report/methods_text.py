"""The file methods.md: a paragraph for a paper's methods section, made from the record of what ran."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from heatsphere.errors import counted
from heatsphere.experiment.intervals import MARGIN, suits_standard_error
from heatsphere.experiment.results import Results
from heatsphere.models.methods.forest import TREES
from heatsphere.models.methods.learner import Method
from heatsphere.report.answers import remarks_on_score
from heatsphere.report.markdown import escape_markdown as escape
from heatsphere.settings.protocol import BALANCED_METRICS

# The list of references holds those that the paragraph cites, by these words.
REFERENCES = {
    "Aitchison 1986": "Aitchison J (1986). *The Statistical Analysis of Compositional Data*. Chapman and Hall, London.",
    "Bayle et al. 2020": "Bayle P, Bayle A, Janson L, Mackey L (2020). Cross-validation confidence intervals for test "
    "error. *Advances in Neural Information Processing Systems* 33.",
    "Breiman 2001": "Breiman L (2001). Random forests. *Machine Learning* 45, 5–32.",
    "Cortes and Vapnik 1995": "Cortes C, Vapnik V (1995). Support-vector networks. *Machine Learning* 20, 273–297.",
    "Hand and Till 2001": "Hand DJ, Till RJ (2001). A simple generalisation of the area under the ROC curve for "
    "multiple class classification problems. *Machine Learning* 45, 171–186.",
    "Lafferty and Lebanon 2005": "Lafferty J, Lebanon G (2005). Diffusion kernels on statistical manifolds. *Journal "
    "of Machine Learning Research* 6, 129–163.",
    "Nadeau and Bengio 2003": "Nadeau C, Bengio Y (2003). Inference for the generalization error. *Machine Learning* "
    "52, 239–281.",
    "Pedregosa et al. 2011": "Pedregosa F et al. (2011). Scikit-learn: machine learning in Python. *Journal of Machine "
    "Learning Research* 12, 2825–2830.",
    "Saunders et al. 1998": "Saunders C, Gammerman A, Vovk V (1998). Ridge regression learning algorithm in dual "
    "variables. *Proceedings of the 15th International Conference on Machine Learning*, 515–521.",
    "Tibshirani 1996": "Tibshirani R (1996). Regression shrinkage and selection via the lasso. *Journal of the Royal "
    "Statistical Society, Series B* 58, 267–288.",
    "Varma and Simon 2006": "Varma S, Simon R (2006). Bias in error estimation when using cross-validation for model "
    "selection. *BMC Bioinformatics* 7, 91.",
    "Wilson 1927": "Wilson EB (1927). Probable inference, the law of succession, and statistical inference. *Journal "
    "of the American Statistical Association* 22, 209–212.",
    "Zhao and Song 2018": "Zhao C, Song JS (2018). Exact heat kernel on a hypersphere and its applications in kernel "
    "SVM. *Frontiers in Applied Mathematics and Statistics* 4, 1. doi:10.3389/fams.2018.00001",
}
# What each built-in method is, and what its parameter is called.
DESCRIPTIONS = {
    "lin": ("a linear kernel on the raw values", ""),
    "rbf": ("a Gaussian kernel on the raw values", "γ"),
    "cos": ("the cosine kernel on the sphere", ""),
    "prx": ("the parametrix kernel on the sphere (Lafferty and Lebanon 2005)", "the diffusion time t"),
    "ext": ("the exact heat kernel on the sphere (Zhao and Song 2018)", "t\\*"),
    "srbf": ("a Gaussian kernel on the sphere", "t\\*"),
    "pow": ("the exact heat kernel (Zhao and Song 2018) on a tuned power of the values, at unit length", "γ"),
    "tfidf": ("a linear or Gaussian kernel on TF-IDF weights", "γ"),
    "log": ("a linear or Gaussian kernel on log(1 + count), after scaling each sample to the median total", "γ"),
    "clr": ("a linear or Gaussian kernel on centred log-ratios (Aitchison 1986)", "γ"),
    "std": ("a linear or Gaussian kernel on standardised values", "γ"),
    "lasso": ("a lasso (Tibshirani 1996) on standardised log proportions", "the penalty (in standard errors)"),
    "forest": (f"a random forest (Breiman 2001) of {TREES} trees, without tuning", ""),
}
METRICS = {
    "accuracy": "accuracy",
    "balanced_accuracy": "balanced accuracy",
    "roc_auc": "the area under the ROC curve",
    "r2": "R² over the pooled predictions of each run",
}
MISSING = {
    "fill": "A missing value was replaced by its feature's median in the training data.",
    "drop_samples": "Samples with a missing value were left out.",
    "drop_features": "Features with a missing value were left out.",
}
MOST_NAMED = 12  # classes


def methods_text(results: Results) -> str:
    """Return the paragraph with its references, and below them the notes that its user should read first."""
    parts = (_samples, _features, _filters, _methods, _covariates, _validation, _groups, _intervals, _software)
    paragraph = " ".join(sentence for part in parts for sentence in part(results))
    references = [reference for citation, reference in REFERENCES.items() if citation in paragraph]
    notes = results.notes[results.notes["level"] != "info"]
    sections = ["# Methods", paragraph, "## References", _bullets(references)]
    cautions = [f"{note.level.capitalize()}: {note.text}" for note in notes.itertuples()]
    cautions = list(dict.fromkeys([*([] if results.leaks else remarks_on_score(results)), *cautions]))
    if cautions:
        sections.append("## Before you paste it")
        sections.append("You may need to report these cautions, and what was left out. notes.tsv has each item.")
        sections.append(_bullets(map(escape, cautions)))
    return "\n\n".join(sections) + "\n"


def _samples(results: Results) -> Iterator[str]:
    """Yield the sentences on the samples and their outcome."""
    settings = results.provenance["settings"]
    tested = results.outer_folds if len(results.outer_folds) else results.samples
    if results.synthetic:
        yield "The data were synthetic."
    if results.imputes:
        unit = settings["unit"]
        yield (
            f"In the mutation calls of {counted(results.provenance['samples'], unit)}, we predicted whether a gene was "
            "mutated from the numbers of mutations in the other genes."
        )
        return
    samples = tested[(tested["task"] == results.tasks.index[0]) & (tested["run"] == 1)]
    noun = {"text": "document", "prices": "stock"}.get(settings["kind"], "sample")
    size = counted(len(samples), noun)
    if settings["m_r"] and results.basis != "nested":
        size = f"{counted(len(samples), 'representative')} of {counted(results.provenance['samples'], noun)}"
    name = settings.get("label") or ""
    column = f" ({escape(name)})" if name and not name.lstrip("-").isdigit() else ""
    if results.is_numeric:
        least, most = samples["label"].astype(float).agg(["min", "max"])
        yield f"We predicted a numeric outcome{column}, which ran from {least:g} to {most:g}, in {size}."
        return
    classes = samples["label"].value_counts().sort_index()
    sizes = _joined(f"{escape(str(label))} (n = {count:,})" for label, count in classes.items())
    if len(classes) > MOST_NAMED:
        sizes = f"each had from {classes.min():,} to {classes.max():,} {noun}s"
    yield f"We classified {size} into {len(classes)} classes{column}: {sizes}."


def _features(results: Results) -> Iterator[str]:
    """Yield the sentences on the features, and on the tasks that keep different ones."""
    settings, tasks = results.provenance["settings"], results.tasks
    sizes = sorted(set(tasks["n"]))
    size = _joined((f"{n:,}" for n in sizes), "or") if len(sizes) <= 8 else f"{sizes[0]:,} to {sizes[-1]:,}"
    cutoffs = _numbers(tasks["cutoff"].dropna().unique(), "or")
    if settings["kind"] == "text":
        yield from _words(settings)
        if cutoffs:
            yield f"A term was kept if its total count was above {cutoffs} times the number of documents."
    elif settings["kind"] == "prices":
        dates = "".join(f" {word} {settings[key]}" for word, key in (("from", "start"), ("to", "end")) if settings[key])
        yield f"The features were daily log returns{dates}."
        if settings["steps"] != [1]:
            yield f"Every k-th day was kept, for k = {_numbers(settings['steps'], 'or')}."
    elif cutoffs:
        yield f"A gene was kept if it had at least {cutoffs} mutations for each sample, on average."
    if settings["top_features"]:
        yield "Only the features with the largest totals were kept."
    yield f"The models used {size} features."
    if results.imputes:
        yield (
            f"A gene was a target if it was mutated in at least {settings['min_mutants']} samples, and if a linear SVM "
            f"predicted it with an area under the ROC curve above {settings['min_auc']:g}."
        )
    elif len(tasks) > 1:
        yield f"Each of the {len(tasks)} choices of features and samples was scored, and we took the mean."
    if settings["tasks"]:
        yield f"Only these tasks were run: {_names(settings['tasks'])}."


def _words(settings: dict) -> Iterator[str]:
    """Yield the sentences on how documents became counts."""
    headers = "" if settings["keep_headers"] else ", without any mail headers"
    yield f"Each document was put in lower case and split at spaces and punctuation{headers}."
    yield "Each digit was replaced by one common symbol."
    if stop_words := settings.get("stop_words"):
        yield "English stop words were removed." if stop_words == "english" else "Our own stop words were removed."
    if stem := settings.get("stem"):
        stemmer = "Porter's stemmer" if stem == "porter" else f"the Snowball stemmer for {stem.capitalize()}"
        yield f"Words were reduced to their stems by {stemmer}."
    ngrams = settings.get("ngrams", 1)
    yield f"The terms that we counted were {'single words' if ngrams == 1 else f'sequences of up to {ngrams} words'}."


def _filters(results: Results) -> Iterator[str]:
    """Yield a sentence for each setting that leaves out samples or features."""
    settings = results.provenance["settings"]
    if settings.get("features"):
        yield f"The features were those named {_names(settings['features'], 'or')}, where \\* stands for any text."
    if settings.get("ignore"):
        yield f"Columns named {_names(settings['ignore'], 'or')} were left out."
    if settings.get("rank"):
        yield f"The taxonomic rank was {escape(settings['rank'])}."
    if settings.get("categorical"):
        yield "Each value of a categorical column became a feature of 0 and 1."
    if settings.get("missing"):
        yield MISSING[settings["missing"]]
    if settings["classes"]:
        yield "Samples of any other class were left out."
    if settings["min_class_size"] > 1:
        yield f"Classes needed at least {settings['min_class_size']} samples to be included."
    if settings["max_samples"] and results.notes["text"].str.startswith("Samples left out at random").any():
        yield f"A stratified random choice had cut the data down to at most {settings['max_samples']:,} samples."


def _methods(results: Results) -> Iterator[str]:
    """Yield the sentences on the methods and their grids."""
    methods = [method for method in results.methods.values() if not method.is_control]
    with_kernel = [method for method in methods if method.kernel]
    others = [method for method in methods if not method.kernel]
    if with_kernel:
        learner, meaning_of_C = "support vector machines (SVMs; Cortes and Vapnik 1995)", "The cost C"
        if results.is_numeric:
            learner, meaning_of_C = (
                "kernel ridge regression (Saunders et al. 1998)",
                "The inverse C of the ridge penalty",
            )
        yield f"We fitted {learner} with {_joined_clauses(_method_text(results, method) for method in with_kernel)}."
        if Cs := _values_tried(results, with_kernel[0], "C"):
            yield f"{meaning_of_C} took {_grid_text(Cs)}."
        if results.is_numeric and len(results.scores) and results.scores["r2"].isna().any():
            yield "Large values of C were skipped where they no longer helped, or had no stable solution."
    if others:
        verb = "We also fitted" if with_kernel else "We fitted"
        yield f"{verb} {_joined_clauses(_method_text(results, method) for method in others)}."
    if "forest" in results.methods:
        yield "The forest got each sample's proportions, or the values themselves if any was negative."
    if "lasso" in results.methods and not results.is_numeric:
        yield "The lasso was an L1-penalised logistic regression of each class against the rest."
    yield from _definitions(results, methods)
    if results.has("total"):
        yield "As a control, we predicted the outcome from each sample's total alone."


def _method_text(results: Results, method: Method) -> str:
    """Return a phrase for one method and its grid."""
    if method.code:
        definition = results.provenance["settings"]["methods"][method.name]
        kind = "kernel" if method.kernel else "estimator"
        grids = [f"{escape(name)} = {_names(values, 'or')}" for name, values in definition.get("grid", {}).items()]
        own = f"our own {kind} {escape(method.name)} ({escape(definition[kind])}), on the input “{definition['input']}”"
        return f"{own}, with {_joined(grids)}" if grids else own
    description, parameter = DESCRIPTIONS.get(method.name, (method.title, "its parameter"))
    if method.name == "prx" and results.settings.matched_widths and results.basis == "nested":
        return f"{description}, at the same widths as the exact kernel"
    values = _values_tried(results, method, "param") if method.parameter else []
    if "linear or" in description:  # 0 stands for the linear kernel
        if values in ([], [0]):
            return description.replace(" or Gaussian", "") if values else description
        description = description if 0 in values else description.replace("linear or ", "")
        values = [value for value in values if value]
    if method.mappings:
        powers = [mapping.replace(" idf", " with inverse document frequency weights") for mapping in method.mappings]
        description += f" (the power was {_joined(powers, 'or')})"
    return f"{description}, with {parameter} at {_grid_text(values)}" if values else description


def _definitions(results: Results, methods: Sequence[Method]) -> Iterator[str]:
    """Yield the sentences that define the sphere and the parameters, as far as these methods use them."""
    built_in = [method for method in methods if not method.code]
    parameters = {DESCRIPTIONS[method.name][1] for method in built_in if method.name in DESCRIPTIONS}
    if any(method.family == "sphere" for method in built_in):
        if results.tasks["mapping"].iloc[0] == "sqrt":
            yield "A sample was placed on the unit sphere by taking the square roots of its proportions."
        else:
            yield "A sample was placed on the unit sphere by scaling it to unit length."
    if "t\\*" in parameters:
        yield "For n features, t\\* sets the diffusion time t = t\\* log(n)/n."
    if "γ" in parameters:
        yield "Each γ is in units of one over the median squared distance between samples."
    if "clr" in results.methods or "lasso" in results.methods:
        yield "Before a logarithm of proportions was taken, half of the smallest positive one was added to all."
    if "t\\*" in parameters and results.tasks["n"].nunique() > 1 and results.settings.grids.get("ext") == "auto":
        yield "The values of t\\* depend on n, and are given here for the first task."


def _values_tried(results: Results, method: Method, column: str) -> list[float]:
    """Return the values of a method's parameter, or of C, in the first task that has scores over the grids."""
    if results.scores.empty:
        return []
    scores = results.scores[results.scores["task"] == results.scores["task"].iloc[0]]
    return sorted(scores.loc[scores["kernel"] == method.name, column].dropna().unique())


def _grid_text(values: Sequence[float]) -> str:
    """Return a grid in a few words if its values are evenly spaced on a log scale, and otherwise list them."""
    if len(values) > 3 and min(values) > 0 and np.ptp(np.diff(np.log(values))) < 1e-6:
        return f"{len(values)} log-spaced values from {_number(values[0])} to {_number(values[-1])}"
    return _numbers(values, "or")


def _covariates(results: Results) -> Iterator[str]:
    if results.covariate_names:
        yield f"The covariates were {_names(results.covariate_names)}."
        yield (
            "They were standardised, and their gaps filled, within each training set. A kernel method added a kernel "
            "of the covariates to its own, with a tuned weight, and any other method took them as further features."
        )
        yield "We scored the features alone, the covariates alone and both together, on the same folds."


def _validation(results: Results) -> Iterator[str]:
    """Yield the sentences on the folds, the tuning and the score."""
    cv, metric = results.settings.cv, results.measure
    scored = results.folds.dropna(subset=results.basis)
    n_runs = scored.groupby("kernel")["run"].nunique().min()
    folds = f"{cv.folds}-fold cross-validation" + (f", repeated {n_runs} times with new folds" if n_runs > 1 else "")
    score = METRICS[metric]
    if metric == "roc_auc" and results.samples["label"].nunique() > 2:
        score += ", averaged over the pairs of classes (Hand and Till 2001)"
    if results.basis == "nested":
        yield f"The score was {score}, from nested {folds} (Varma and Simon 2006)."
        choices = "the method and its parameters" if len(results.kernels) > 1 else "the parameters"
        yield f"For each outer fold, {choices} were chosen by cross-validation on the other {cv.folds - 1} folds."
    else:
        yield f"The score was {score}, from {folds}."
        yield "We report the best score over each grid, which is optimistic, since the same folds chose the parameters."
    if results.imputes and cv.nested:
        yield "All genes shared the outer folds, and the targets were chosen again within each training set."
    else:
        yield f"The folds were stratified by {'ranges of the outcome' if results.is_numeric else 'class'}."
    if metric in BALANCED_METRICS:
        yield "The classes were weighted equally in each fit."
    yield from _representatives(results)
    if results.has("best") and results.basis == "nested":
        yield "Steps that use no labels, such as a transform's constants and a kernel's scale, used all the samples."
    if results.chosen and len(results.kernels) > 1:
        title = escape(results.methods[results.chosen].title)
        yield f"Given all the samples, the same way of choosing picked {title} for the final model."
    if len(results.left_out):
        yield (
            f"In addition, each of {counted(results.left_out['left_out'].nunique(), 'study', 'studies')} was left out "
            "in turn, and predicted by the method and parameters that were chosen and fitted on the others."
        )


def _representatives(results: Results) -> Iterator[str]:
    """Yield the sentences on the samples that k-means chose to train on."""
    settings = results.provenance["settings"]
    if not settings["m_r"]:
        return
    sizes = _joined(
        ("as many as the smallest class had" if m_r == "smallest" else str(m_r) for m_r in settings["m_r"]), "or"
    )
    where = "within each training set" if results.basis == "nested" else "before the samples were split"
    yield (
        f"The models were trained on representatives of each class ({sizes}), which k-means chose {where}, by the "
        f"votes of up to {settings['restarts']} restarts (Zhao and Song 2018)."
    )
    if results.on_everyone:
        yield "Each fold was scored again by models that were trained on all the samples of the other folds."
    if results.basis == "nested":
        yield (
            "Scores by the protocol of that paper, which chooses representatives before the split and takes the best "
            f"point of each grid, come from {counted(results.settings.cv.runs, 'run')}."
        )


def _groups(results: Results) -> Iterator[str]:
    """Yield the sentence on the samples that stayed in one fold."""
    settings, task = results.provenance["settings"], results.tasks.iloc[0]
    if task["groups"] >= task["m_tested"]:
        yield "Each sample was treated as independent."
        return
    reasons = [f"the same value of {escape(settings['group'])}"] if settings["group"] else []
    if settings["group_pattern"] or settings.get("group_by_patient"):
        reasons.append("the same patient" if settings.get("group_by_patient") else "the same part of their ids")
    which = f"Samples with {_joined(reasons, 'or')}" if reasons else "Related samples"
    yield f"{which} were kept in one fold, which made {task['groups']:,.0f} independent groups."
    if settings["group_duplicates"]:
        yield "Any copies, near copies or repeated subjects that were detected counted as one group."


def _intervals(results: Results) -> Iterator[str]:
    """Yield the sentences on the confidence intervals."""
    if results.leaks:
        return
    corrected = "a t interval over the folds, with the variance corrected for their overlap (Nadeau and Bengio 2003)"
    if results.is_numeric:
        yield f"The 95% confidence interval of R² was {corrected}, for log(1 − R²), and widened for rare large errors."
    elif results.imputes and len(results.tasks) > 1:
        yield f"The 95% confidence interval of a mean over genes was {corrected}, or one over the genes if wider."
    else:
        yield (
            f"A score's 95% confidence interval was {corrected}. It was widened where errors were few, and was never "
            "narrower than the binomial interval (Wilson 1927)."
        )
    if results.differences.empty:
        return
    if len(results.standard_errors) and suits_standard_error(results.measure, results.tasks["m_independent"].iloc[0]):
        units = "groups" if (results.tasks["groups"] < results.tasks["m_tested"]).iloc[0] else "samples"
        yield (
            f"Differences between methods were paired, with a standard error over the {units} (Bayle et al. 2020) that "
            "was enlarged to allow for the shared training sets."
        )
        if results.covariate_names and results.measure != "roc_auc":
            yield "The gain over the covariates alone got the corrected interval over the folds."
    else:
        yield "Differences between methods were paired by fold, and got the corrected interval over the folds."
    margin = f"{MARGIN:g}" if results.is_numeric else f"{100 * MARGIN:g} percentage point"
    yield (
        f"Two methods counted as different if this interval excluded zero, and otherwise as the same if it lay within "
        f"{margin} of zero. The intervals were not adjusted for multiple comparisons."
    )


def _software(results: Results) -> Iterator[str]:
    versions, git = results.provenance["versions"], results.provenance.get("git")
    commit = f" (commit {git['commit'][:7]}{', with changes' * git['uncommitted_changes']})" if git else ""
    yield (
        f"We used heatsphere {versions['heatsphere']}{commit} with the random seed {results.settings.seed}, on Python "
        f"{versions['python']} with scikit-learn {versions['scikit-learn']} (Pedregosa et al. 2011), NumPy "
        f"{versions['numpy']} and SciPy {versions['scipy']}."
    )


def _joined(items: Iterable[str], conjunction: str = "and") -> str:
    """Return the items as in `a, b and c`."""
    *first, last = list(items) or [""]
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def _joined_clauses(clauses: Iterable[str]) -> str:
    """Return phrases that hold commas of their own, as in `a; b; and c`."""
    *first, last = clauses
    return "; ".join([*first, f"and {last}"]) if first else last


def _names(names: Iterable[object], conjunction: str = "and") -> str:
    return _joined((escape(str(name)) for name in names), conjunction)


def _numbers(values: Iterable[float], conjunction: str = "and") -> str:
    return _joined(map(_number, values), conjunction)


def _number(value: float) -> str:
    """Return a number to four digits, or as a fraction such as 1/64 where that is exact and the digits are not."""
    text = np.format_float_positional(value, 4, fractional=False, trim="-")
    if 0 < value < 0.1 and float(1 / value).is_integer() and len(text.lstrip("0.")) > 2:
        return f"1/{1 / value:.0f}"
    return text


def _bullets(items: Iterable[str]) -> str:
    return "\n".join(f"- {item}" for item in items)
