"""svmlight and Matrix Market files, kept sparse."""

import io
import re

import numpy as np
from scipy import sparse

from heatsphere import limits
from heatsphere.data.dataset import Dataset, texts
from heatsphere.data.files import File, decode
from heatsphere.data.labels import LabelFile
from heatsphere.data.values import distinct_ids
from heatsphere.errors import InputError, Key, listing
from heatsphere.kernels.matrices import rows_where
from heatsphere.notes import Notes
from heatsphere.settings.reading import TableReading

SVMLIGHT = re.compile(rb"(\s*#[^\n]*\n)*\s*[^\s,;]+([ \t]+(qid|\d+):[^\s,;]+)+[ \t]*(#|\r|\n|$)")


def read_sparse(file: File, label_file: LabelFile | None, settings: TableReading, notes: Notes) -> Dataset | None:
    """None if the file is in neither format."""
    head = file.data[: 2**20].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").lstrip()
    if head.lower().startswith(b"%%matrixmarket"):
        return _label_by_position(_matrix_market(file, settings, notes), label_file, settings, file)
    if file.path.suffix in (".svm", ".svmlight", ".libsvm") or SVMLIGHT.match(head):
        return _label_by_position(_svmlight(file, settings, notes), label_file, settings, file)
    return None


def _svmlight(file: File, settings: TableReading, notes: Notes) -> Dataset:
    from sklearn.datasets import load_svmlight_file

    if settings.samples == "columns":
        raise InputError(f"{file.name}: svmlight has a sample on each line, so ", Key("samples"), " must be rows")
    # The labels are split off first, since scikit-learn reads only numeric ones.
    lines = enumerate(decode(file, settings.encoding, notes).split("\n"), 1)
    rows: list[tuple] = [
        (number, *line.split(None, 1), "")[:3] for number, line in lines if line.strip()[:1] not in ("", "#")
    ]
    if not rows:
        raise InputError(f"{file.name}: the file is empty")

    def parse(some: list[tuple]) -> sparse.csr_array:
        text = "".join(f"0 {values}\n" for _, _, values in some)
        return sparse.csr_array(load_svmlight_file(io.BytesIO(text.encode()))[0])

    try:
        X = parse(rows)
    except (ValueError, OverflowError):
        for row in rows:
            try:
                parse([row])
            except (ValueError, OverflowError) as error:
                raise InputError(f"{file.name}, line {row[0]}: not `label index:value ...` ({error})") from None
        raise
    if unlabelled := [number for number, label, _ in rows if re.fullmatch(r"\d+:.*", label)]:
        raise InputError(f"{file.name}: the label is missing in lines {listing(unlabelled)}")
    labels = texts(re.sub(r"^\+(?=\d)|(?<=\d)\.0+$", "", label) for _, label, _ in rows)  # +1 and 1.0 are 1
    return _sparse_dataset(X, texts(f"line {row[0]}" for row in rows), labels, file, notes)


def _matrix_market(file: File, settings: TableReading, notes: Notes) -> Dataset:
    from scipy.io import mmread

    text = decode(file, settings.encoding, notes).lstrip().encode() + b"\n"
    size = re.search(rb"^[ \t]*(\d+)[ \t]+(\d+)(?:[ \t]+(\d+))?[ \t]*$", text, re.MULTILINE)
    if not size:
        raise InputError(f"{file.name}: the line that gives the matrix's size is missing")
    m, n = (int(size[1]), int(size[2]))[:: 1 if settings.samples == "rows" else -1]
    limits.check_limit(file.name, m, limits.MAX_ROWS, "rows")
    limits.check_limit(file.name, n, limits.MAX_FEATURES, "features")
    if int(size[3] or m * n // 2) > len(text):
        raise InputError(f"{file.name}: its header promises more entries than the file holds")
    # SciPy reads the leading digits of a value and passes over the rest, so 1,5 would be 1.
    whole = b"integer" in text[: text.index(b"\n")].lower()
    if odd := re.compile(rb"[^-+\d\s]" if whole else rb"[^-+\d\s.eE]").search(text, size.end()):
        line = text.count(b"\n", 0, odd.start()) + 1
        raise InputError(f"{file.name}, line {line}: not a finite number of the type that the header declares")
    try:
        X = sparse.csr_array(mmread(io.BytesIO(text)))
    except (ValueError, OverflowError) as error:
        raise InputError(f"{file.name}: not a readable Matrix Market file ({error})") from None
    if np.iscomplexobj(X):
        raise InputError(f"{file.name}: complex values cannot be features")
    return _sparse_dataset(X if settings.samples == "rows" else X.T, texts(range(1, m + 1)), None, file, notes)


def _sparse_dataset(X: sparse.sparray, ids: np.ndarray, labels: np.ndarray | None, file: File, notes: Notes) -> Dataset:
    limits.check_limit(file.name, X.shape[1], limits.MAX_FEATURES, "features")
    X = sparse.csr_array(X, dtype=np.float64)
    X.eliminate_zeros()
    if (bad := rows_where(X, ~np.isfinite(X.data))).size:
        raise InputError(f"{file.name}: missing or infinite values in {listing(ids[bad])}")
    return Dataset(X, ids, np.arange(X.shape[1]) + 1, labels, notes=notes)


def _label_by_position(dataset: Dataset, label_file: LabelFile | None, settings: TableReading, file: File) -> Dataset:
    """Sparse formats have no ids, so the label file has the samples' order, or numbers them."""
    if label_file is None:
        if dataset.labels is None or settings.group:
            raise InputError(
                f"{file.name}: set ", Key("labels"), " to a file with a line for each sample's label and group"
            )
        return dataset
    m = len(dataset.ids)
    heads_a_class = label_file.sheet.header[label_file.label] in label_file.sheet.column(label_file.label)
    if heads_a_class and len(label_file.sheet.cells) == m - 1:
        label_file = label_file.with_header_as_data()
    sheet, order = label_file.sheet, np.arange(m)
    if len(sheet.cells) != m:
        raise InputError(f"{sheet.name}: {len(sheet.cells):,} labels for {m:,} samples. Check ", Key("samples"), ".")
    if label_file.id is not None and label_file.id != label_file.group:
        dataset.ids = distinct_ids(sheet, label_file.id)
        if set(dataset.ids) in ({str(i) for i in range(start, start + m)} for start in (0, 1)):
            order = np.argsort(dataset.ids.astype(int))
            dataset.ids = dataset.ids[order]
        else:
            dataset.notes.say("info", "The labels are matched to the samples by their order.")
    return label_file.apply(dataset, order, settings)
