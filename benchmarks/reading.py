"""Reading against pandas. The data is synthetic.

    python benchmarks/reading.py [SCALE]
    python benchmarks/reading.py long [SCALE]    # only the long table with its samples in columns

Each reading runs in a process of its own, so that its peak memory is its own. SCALE shrinks the tables.
It exits with an error if a table misses its target: twice pandas' time and memory, or 1.5 times its time if it is long.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet  # noqa: F401  (loaded before the clock starts, for both readers)

import heatsphere.data.kinds.table  # noqa: F401
from heatsphere.data.read import read_dataset
from heatsphere.settings.reading import TableReading

SHAPES = [(5_000, 4_000), (200, 50_000)]
TARGET = 2  # times pandas, in time and in memory
LONG_SHAPE = (60_000, 400)  # features by samples
LONG_TARGET = 1.5  # times pandas, in time
REPEATS = 3  # of each reading of the long table, of which the quickest counts


def write(path: Path, rows: int, columns: int, fractions: bool) -> None:
    rng = np.random.default_rng(0)
    values = rng.gamma(1, 3, (rows, columns)).round(4) if fractions else rng.poisson(3, (rows, columns))
    names = [f"gene{column}" for column in range(columns)]
    labels = [f"class{row % 2}" for row in range(rows)]
    if path.suffix == ".parquet":
        pd.DataFrame(values, columns=names).assign(label=labels).to_parquet(path)
        return
    with path.open("w") as stream:
        print("label", *names, sep=",", file=stream)
        for label, row in zip(labels, values, strict=True):
            print(label, ",".join(map(str, row.tolist())), sep=",", file=stream)


def write_long(path: Path, features: int, samples: int) -> None:
    """Write counts like those of RNA-seq, with a row for each gene, and a file of labels beside them."""
    rng = np.random.default_rng(0)
    ids = [f"sample{column}" for column in range(samples)]
    labels = pd.DataFrame({"sample": ids, "label": [f"class{column % 2}" for column in range(samples)]})
    labels.to_csv(path.with_name("labels.tsv"), sep="\t", index=False)
    with path.open("w") as stream:
        print("gene", *ids, sep="\t", file=stream)
        for row, mean in enumerate(rng.lognormal(2, 2.5, features)):
            print(f"ENSG{row:011}", "\t".join(map(str, rng.poisson(mean, samples).tolist())), sep="\t", file=stream)


def measure(reader: str, path: Path) -> tuple[float, float]:
    """CPU seconds and the growth of peak memory, from the file to a matrix of floats and its labels."""
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    start = time.process_time()
    labels = path.with_name("labels.tsv")
    if path.name == "long.tsv" and reader == "pandas":
        frame = pd.read_csv(path, sep="\t", index_col=0)
        pd.read_csv(labels, sep="\t", index_col=0).loc[frame.columns]
        frame.to_numpy(dtype=float)
    elif path.name == "long.tsv":
        read_dataset(
            {"path": [path], "labels": [labels]}, TableReading(kind="table", path=str(path), labels=str(labels))
        )
    elif reader == "pandas":
        frame = pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path)
        frame.pop("label")
        frame.to_numpy(dtype=float)
    else:
        read_dataset({"path": [path]}, TableReading(kind="table", path=str(path), label="label"))
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before


def in_a_process(*arguments: object) -> list[float]:
    done = subprocess.run([sys.executable, __file__, *map(str, arguments)], capture_output=True, text=True, check=True)
    return json.loads(done.stdout)


def tables(scale: float) -> float:
    """Returns the worst ratio."""
    ratios = []
    print(f"{'Table':<42}{'Time':>8}{'Memory':>8}   against pandas (at most {TARGET}); time against a quarter of it")
    with tempfile.TemporaryDirectory() as folder:
        for name, fractions in (("counts.csv", False), ("fractions.csv", True), ("counts.parquet", False)):
            for rows, columns in SHAPES:
                path = Path(folder, name)
                columns = int(columns * scale)
                in_a_process("write", path, rows, columns // 4, fractions)
                quarter = in_a_process("heatsphere", path)[0]
                in_a_process("write", path, rows, columns, fractions)
                seconds, memory = in_a_process("heatsphere", path)
                their_seconds, their_memory = in_a_process("pandas", path)
                ratios += [seconds / their_seconds, memory / max(their_memory, 1)]
                title = f"{name}, {rows:,} x {columns:,} ({seconds:.1f} s)"
                print(f"{title:<42}{ratios[-2]:>7.2f}x{ratios[-1]:>7.2f}x{seconds / quarter:>10.1f}x (4 is linear)")
    return max(ratios)


def long_table(scale: float) -> float:
    """Print how the long table's reading compares with pandas', and return the ratio of their times."""
    features, samples = int(LONG_SHAPE[0] * scale), LONG_SHAPE[1]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "long.tsv")
        write_long(path, features, samples)
        runs = [[in_a_process(reader, path) for reader in ("heatsphere", "pandas")] for _ in range(REPEATS)]
    (seconds, memory), (their_seconds, their_memory) = np.min(runs, axis=0)
    title = f"long.tsv, {features:,} x {samples:,} ({seconds:.1f} s)"
    ratios = f"{seconds / their_seconds:>7.2f}x{memory / max(their_memory, 1):>7.2f}x"
    print(f"{title:<42}{ratios}   samples in columns (time at most {LONG_TARGET} times pandas')")
    return seconds / their_seconds


if __name__ == "__main__":
    task, *rest = sys.argv[1:] or ["1"]
    if task == "write":
        write(Path(rest[0]), int(rest[1]), int(rest[2]), rest[3] == "True")
        print("[]")
    elif task in ("pandas", "heatsphere"):
        print(json.dumps(measure(task, Path(rest[0]))))
    else:
        scale = float((rest or [1])[0] if task == "long" else task)
        worst = 0.0 if task == "long" else tables(scale)
        long_ratio = long_table(scale)
        if worst > TARGET:
            sys.exit(f"a table took {worst:.1f} times the time or memory of pandas")
        if long_ratio > LONG_TARGET:
            sys.exit(f"the long table took {long_ratio:.1f} times the time of pandas")
