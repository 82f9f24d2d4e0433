"""The folder that Kilosort or Phy leaves: sample numbers, clusters and a sample rate in separate files."""

import csv
import re
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np
import pyarrow as pa

from eventscope.data.reading import streams
from eventscope.data.reading.formats.binary_files import load_npy
from eventscope.data.reading.table import IN_SECONDS, Table
from eventscope.errors import InputError, counted

TIMES = "spike_times.npy"
# In each, the first that exists counts: curation overrides the sorter.
CLUSTERS = ("spike_clusters.npy", "spike_templates.npy")
QUALITIES = ("cluster_group.tsv", "cluster_groups.csv", "cluster_KSLabel.tsv")
SAMPLE_RATE = rb"(?m)^sample_rate\s*=\s*(?:(?:np\.)?float\d*\()?([\d_]+\.?\d*(?:[eE]\+?\d+)?)\)?\s*(?:#.*)?$"


def is_phy(names: Collection[str]) -> bool:
    return TIMES in names and any(name in names for name in (*CLUSTERS, "params.py"))


def read_phy(names: Collection[str], read: Callable[[str], bytes]) -> Table:
    """`read` gives the content of one of the folder's files. params.py is searched as text, and never run."""
    samples = load_npy(read(TIMES)).ravel()
    cluster_file = next((name for name in CLUSTERS if name in names), None)
    clusters = load_npy(read(cluster_file)).ravel() if cluster_file else np.zeros(len(samples), int)
    if len(clusters) != len(samples):
        raise InputError(
            f"{TIMES} has {counted(len(samples), 'spike')}, and {cluster_file} has {len(clusters):,}. "
            "Take both from the same sorting."
        )
    if (samples % 1).any():
        raise InputError(f"{TIMES} holds fractions, and not sample numbers. Open that file by itself.")
    rates = re.findall(SAMPLE_RATE, read("params.py")) if "params.py" in names else []
    rate = float(rates[-1]) if rates else 0.0
    ids, sizes = np.unique(clusters, return_counts=True)
    times = samples[np.argsort(clusters, kind="stable")] / (rate or 1.0)
    qualities = _qualities(names, read)
    quality = [qualities.get(str(each), "unsorted") for each in ids]
    details = {"quality": pa.array(quality, pa.string())} if qualities else {}
    table = streams.long_table(ids.tolist(), pa.array(times), sizes.tolist(), "type", "cluster", details)
    if noise := quality.count("noise"):
        table = table.noting(
            f"Kept {counted(noise, 'cluster')} marked as noise. Filter with quality != noise."
        )
    if rate:
        return replace(table, hints=IN_SECONDS).noting(
            f"Turned sample numbers into seconds at {rate:,.10g} Hz."
        )
    return replace(table, hints={"time": "time", "time_format": "number"}).noting(
        "The times are sample numbers, since no params.py gives a sample_rate as a plain number."
    )


def _qualities(names: Collection[str], read: Callable[[str], bytes]) -> dict[str, str]:
    name = next((each for each in QUALITIES if each in names), None)
    lines = read(name).decode(errors="replace").splitlines()[1:] if name else []
    return {
        row[0]: row[1].strip() for row in csv.reader(lines, delimiter="\t") if len(row) > 1 and row[1].strip()
    }
