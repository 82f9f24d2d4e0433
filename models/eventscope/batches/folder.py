"""A batch's folder: a record of what it holds, a saved fit for each window, and the table of results."""

import hashlib
import json
import logging
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eventscope.batches.windows import Window
from eventscope.errors import InputError, quoted
from eventscope.exports.tables import to_csv
from eventscope.inference.fit import Fit
from eventscope.inference.model import Model, choose_seed
from eventscope.loading import load_fit
from eventscope.storage.files import WriteError, make_folder, write_file

FORMAT_VERSION = 2
RECORD, TABLE = "batch.json", "results.csv"
# On Windows a file that is open in Excel cannot be replaced.
SPARE_TABLES = [f"results-{number}.csv" for number in range(2, 10)]
DIFFERENCES = {
    "data": "other events or windows",
    "model": "another model",
    "settings": "other settings or priors",
    "seed": "another seed",
    "ess": "another target ESS",
}


def fingerprint(windows: list[Window], covariates: tuple[str, ...] = ()) -> str:
    digest = hashlib.sha256()
    for label, events in windows:
        names = {role: each.names for role, each in events.labels.items()}
        about = [label, len(events), events.start, events.end, events.time_unit, str(events.origin), names]
        digest.update(json.dumps(about, sort_keys=True).encode())
        for values in (events.times, *(events.labels[role].codes for role in sorted(events.labels))):
            digest.update(values.astype("<f8").tobytes())
        for part in filter(None, (events.earlier, events)):
            marks = [part.others.values(name) for name in part.others.columns]
            digest.update(
                np.concatenate([part.times[: len(part) * (part is not events)], *marks])
                .astype("<f8")
                .tobytes()
            )
        # Only where there are any, so that a folder of format 1 keeps its fingerprint.
        if events.stretches is not None:
            digest.update(events.stretches.astype("<f8").tobytes())
    for _, events in windows[:1]:
        for each in filter(None, map(events.covariates.get, covariates)):
            digest.update(np.concatenate([each.times, each.values, each.keys]).astype("<f8").tobytes())
    return digest.hexdigest()


class Folder:
    """Without a seed of its own, a batch that resumes takes the folder's."""

    def __init__(self, path: Path, model: Model, windows: list[Window], seed: int | None, ess: int) -> None:
        self.path = path
        found = self._read_record()
        self.seed = choose_seed(found.get("seed") if seed is None else seed)
        priors = {f"prior.{x}": str(model.resolved_priors().get(x, text)) for x, text in model.priors.items()}
        record = {
            "eventscope_batch_format": FORMAT_VERSION,
            "data": fingerprint(windows, model.covariate_names),
            "model": model.key,
            "settings": model.settings() | priors,
            "seed": self.seed,
            "ess": ess,
        }
        if found:
            # A setting that came later than the folder had its default then.
            defaults = {name: each.default for name, each in model.declared_settings().items()}
            self._refuse_mixing(found | {"settings": defaults | found["settings"]}, record)
            return
        make_folder(path)
        write_file(path / RECORD, json.dumps(record, indent=2).encode())

    def fit_path(self, number: int, label: str) -> Path:
        """The number keeps names apart, so a label needs only its harmless characters."""
        return self.path / f"{number + 1:04}-{re.sub(r'[^A-Za-z0-9]+', '-', label)[:40].strip('-')}.nc"

    def finished_fit(self, number: int, label: str) -> Fit | None:
        try:
            return load_fit(self.fit_path(number, label))
        except InputError:
            return None  # missing or damaged, so it is fitted again

    def write_table(self, table: pd.DataFrame) -> None:
        content = to_csv(table)
        for name in (TABLE, *SPARE_TABLES):
            try:
                write_file(self.path / name, content)
                break
            except WriteError as error:
                if not error.is_locked or name == SPARE_TABLES[-1]:
                    raise
        if name != TABLE:
            logging.getLogger("eventscope").warning(
                f"{TABLE} is read-only or open in another program, so the table is in {name}."
            )

    def _read_record(self) -> dict[str, Any]:
        name = quoted(self.path, 200)
        if not (self.path / RECORD).exists():
            if self.path.is_dir() and ((self.path / TABLE).exists() or any(self.path.glob("[0-9]*-*.nc"))):
                raise InputError(f"{name} holds results but no {RECORD} to tell what of. Name a new folder.")
            return {}
        try:
            record = json.loads((self.path / RECORD).read_text(encoding="utf-8"))
            is_newer = record["eventscope_batch_format"] > FORMAT_VERSION
            record["settings"] = dict(record["settings"])
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(f"The {RECORD} in {name} is damaged. Name a new folder.") from None
        if is_newer:
            raise InputError(f"{name} was written by a newer eventscope. Upgrade, or name a new folder.")
        return record

    def _refuse_mixing(self, found: dict[str, Any], record: dict[str, Any]) -> None:
        for key, words in DIFFERENCES.items():
            if found.get(key) != record[key]:
                shown = "" if key == "data" else f" ({quoted(found.get(key), 200)})"
                raise InputError(
                    f"{quoted(self.path, 200)} holds a batch with {words}{shown}. "
                    "Repeat the first command to resume it, or name a new folder."
                )
