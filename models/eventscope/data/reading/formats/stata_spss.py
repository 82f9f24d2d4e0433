"""Stata's .dta files through pandas, and SPSS's .sav and .zsav files through pyreadstat."""

import io
import json
import re
import subprocess
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from eventscope.data import limits
from eventscope.data.reading.archives import Allowance
from eventscope.data.reading.column_names import Meaning, meaning_of
from eventscope.data.reading.formats import spss_process
from eventscope.data.reading.in_memory import from_seconds, to_cells
from eventscope.data.reading.table import Table, check_size

SPSS = (b"$FL2", b"$FL3")
# Unix seconds of the two programs' zeros: 1960-01-01 and 1582-10-14.
STATA_ZERO, SPSS_ZERO = -315_619_200, -12_219_379_200
SPSS_DATES, SPSS_DURATIONS = r"[AEJS]?DATE|YMDHMS|MOYR|QYR|WKYR", r"[DM]?TIME"
MONTHS_PER = {"m": 1, "q": 3, "h": 6}


def is_stata(content: bytes) -> bool:
    """Before version 13 a file opens with only its format's number, its byte order and a 1."""
    return re.match(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00", content[:16]) is not None


def read_stata(content: bytes) -> Table:
    allowance = Allowance(len(content))
    with pd.read_stata(
        io.BytesIO(content), iterator=True, convert_dates=False, convert_categoricals=False
    ) as file:
        file.variable_labels()
        # pandas tells the sizes, formats and sets of labels only through these attributes.
        check_size(file._nobs, file._nvar)
        formats, label_sets = list(file._fmtlist), list(file._lbllist)
        frame, labels = file.read(), file.value_labels()
    columns, notices = [], []
    for (name, values), form, label_set in zip(frame.items(), formats, label_sets, strict=True):
        period = re.match(r"%-?(?:t([cCdwmqh])|(d))", form)
        if values.dtype.kind not in "iuf":
            # A long text is stored once, however many rows have it.
            allowance.spend(sum(map(len, values)))
            columns.append(to_cells(values))
        elif period:
            columns.append(_stata_dates(values.to_numpy(float), period[1] or period[2]))
            notices += [f"The times in '{name}' count leap seconds, and so are up to 27 s late."] * (
                period[1] == "C"
            )
        else:
            columns.append(_labelled(name, values.to_numpy(), labels.get(label_set, {})))
    return Table.of(frame.columns, columns).noting(*notices)


def _stata_dates(values: Any, period: str) -> Any:
    if period in "cCd":
        return from_seconds(values * (86_400 if period == "d" else 1e-3) + STATA_ZERO, pa.timestamp("ms"))
    known = np.nan_to_num(values).astype(np.int64)
    months, days = (known // 52 * 12, known % 52 * 7) if period == "w" else (known * MONTHS_PER[period], 0)
    dates = (np.datetime64("1960-01") + months).astype("datetime64[D]") + days
    return pa.array(dates.astype("datetime64[s]"), mask=np.isnan(values))


def read_spss(content: bytes) -> Table:
    allowance = Allowance(len(content))
    command = [sys.executable, "-P", spss_process.__file__, str(limits.MAX_EVENTS), str(allowance.left)]
    done = subprocess.run(command, input=content, capture_output=True, check=True)
    table = pa.ipc.open_stream(done.stdout).read_all()
    details = json.loads(table.schema.metadata[b"details"])
    check_size(details["rows"], len(details["formats"]))
    allowance.spend(details["rows"] * details["width"])
    columns = []
    for name, column in zip(table.column_names, table.columns, strict=True):
        form, values = details["formats"][name] or "", column.to_numpy()
        if re.match(SPSS_DATES, form):
            columns.append(from_seconds(values.astype(float) + SPSS_ZERO, pa.timestamp("ms")))
        elif re.match(SPSS_DURATIONS, form):
            columns.append(from_seconds(values.astype(float), pa.duration("us")))
        else:
            columns.append(_labelled(name, values, dict(details["labels"].get(name, ()))))
    return Table.of(table.column_names, columns)


def _labelled(name: str, values: Any, labels: Mapping[Any, str]) -> Any:
    """Codes as their labels, if all have one. Otherwise the labels only annotate a measurement or a time."""
    codes = pd.Series(values)
    if not labels or meaning_of(name) == Meaning.TIME or not codes.dropna().isin(list(labels)).all():
        return to_cells(values)
    return to_cells(codes.map(labels).astype("category"))
