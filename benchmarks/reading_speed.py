"""Time and memory of reading large files, against pandas' own reader, and of refusing a huge archive.

Each measurement runs in a fresh process, after its imports. Run: python -m benchmarks.reading_speed
"""

import gzip
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

import eventscope as es

SIZES = (1_000_000, 10_000_000)


def write(path: Path, kind: str, count: int) -> None:
    rng = np.random.default_rng(0)
    times = np.cumsum(rng.exponential(size=count)).round(6)
    columns = {"time": times}
    if kind != "plain":
        columns["type"] = pa.DictionaryArray.from_arrays(rng.integers(0, 3, count), ["a", "b", "c"]).cast(
            "string"
        )
    if kind == "shuffled, typed":
        columns["time"] = rng.permutation(times)
    if kind == "dated, typed":
        columns["time"] = np.datetime64("2020-01-01") + (times * 1000).astype("timedelta64[ms]")
    csv.write_csv(pa.table(columns), path, csv.WriteOptions(quoting_style="none"))


def write_archive(path: Path) -> None:
    path.write_bytes(gzip.compress(b"1\n" * 50_000_000) * 50)


def with_pandas(path: Path) -> None:
    frame = pd.read_csv(path)
    if frame["time"].dtype.kind != "f":
        frame["time"] = pd.to_datetime(frame["time"], format="ISO8601")
    frame.sort_values("time", kind="stable")


def refuse(path: Path) -> None:
    with suppress(es.InputError):
        es.read_events(path)
        raise AssertionError("the archive was read")


def measured(work, *arguments) -> tuple[float, float]:
    began = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def apart(work, *arguments) -> tuple[float, float]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(measured, work, *arguments).result()


def main() -> None:
    print("| file | rows | seconds | peak GB | pandas' seconds |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "events.csv"
        for kind in ("plain", "shuffled, typed", "dated, typed"):
            for count in SIZES if kind == "plain" else SIZES[-1:]:
                apart(write, path, kind, count)
                (seconds, memory), (peer, _) = apart(es.read_events, path), apart(with_pandas, path)
                print(f"| {kind} | {count:,} | {seconds:.2f} | {memory:.2f} | {peer:.2f} |", flush=True)
        write_archive(path)
        seconds, memory = apart(refuse, path)
        print(f"A 5 MB gzip file of 5 GB is refused in {seconds:.1f} s and {memory:.2f} GB.")


if __name__ == "__main__":
    main()
