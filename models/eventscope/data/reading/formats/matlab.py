"""MATLAB's .mat files: version 5 to 7 through scipy, and 7.3, which is HDF5, through h5py."""

import io
import math
import struct
import zlib
from typing import Any

import numpy as np
import pyarrow as pa

from eventscope.data import limits
from eventscope.data.reading.archives import Allowance
from eventscope.data.reading.formats import hdf5
from eventscope.data.reading.formats.variables import MAX_DEPTH, Records, Unreadable, choose_table
from eventscope.data.reading.options import Reading
from eventscope.data.reading.table import Table

HEADER = 128
MATRIX, COMPRESSED = 14, 15
DATA_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18)
SPARSE_CLASS, OPAQUE_CLASS = 5, 17
OBJECT = Unreadable(
    "a MATLAB object, such as a table or a datetime, which only MATLAB can unpack. Save plain numbers, "
    "as from table2struct or posixtime, or use writetable."
)
SPARSE = Unreadable("a sparse matrix of bins. Save the time of each event, as from find.")


def is_mat(content: bytes) -> bool:
    """The title of a text file may begin with the same word."""
    return content.startswith(b"MATLAB") and (b"\0" in content[:HEADER] or b"MAT-file" in content[:20])


def read_mat(content: bytes, reading: Reading) -> Table:
    allowance = Allowance(len(content))
    if content[512:516] == hdf5.SIGNATURE:
        with hdf5.opened(io.BytesIO(content)) as root:
            members = {name: item for name, item in hdf5.members(root).items() if not name.startswith("#")}
            variables = {name: _from_hdf5(item, allowance, 0) for name, item in members.items()}
    else:
        variables = _load(_unpacked(content, allowance))
    return choose_table(variables, reading, "MATLAB file")


def _load(content: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    variables = {}
    for name, value in loadmat(io.BytesIO(content)).items():
        if not name.startswith("__"):
            # scipy does not know an object's name, but it is the first thing in it.
            name = value[0][0].decode() if name == "None" and value.dtype.names else name
            variables[name] = _from_scipy(value)
    return variables


def _unpacked(content: bytes, allowance: Allowance) -> bytes:
    """The file without compression, once its sizes are known to be true and within the limits."""
    order = "<" if content[126:128] == b"IM" else ">"
    parts, place = [content[:HEADER]], HEADER
    while place < len(content):
        kind, size = struct.unpack_from(f"{order}II", content, place)
        element = content[place : place + 8 + size]
        if kind == COMPRESSED:
            element = zlib.decompressobj().decompress(element[8:], allowance.left + 1)
        allowance.spend(len(element))
        _check_elements(memoryview(element), order, 0)
        parts.append(element)
        place += 8 + size
    return b"".join(parts)


def _check_elements(data: memoryview, order: str, depth: int) -> list[memoryview]:
    """scipy trusts a file's tags: a wrong type can crash it, and wrong dimensions fill the memory."""
    found, place = [], 0
    while place < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, place)
        is_small = kind >> 16
        kind, start, size = (kind & 0xFFFF, place + 4, is_small) if is_small else (kind, place + 8, size)
        body = data[start : start + size]
        if len(body) < size or depth > 4 * MAX_DEPTH or kind not in (MATRIX, *DATA_TYPES):
            raise ValueError("an element that cannot be")
        if kind == MATRIX and size:
            _check_matrix(_check_elements(body, order, depth + 1), order, size)
        found.append(body if kind != MATRIX else body[:0])
        place = place + 8 if is_small else start + size + -size % 8
    return found


def _check_matrix(elements: list[memoryview], order: str, size: int) -> None:
    flags = struct.unpack_from(f"{order}I", elements[0])[0]
    kind, is_complex = flags & 0xFF, bool(flags & 0x800)
    if kind == OPAQUE_CLASS:
        return
    count = math.prod(np.frombuffer(elements[1], f"{order}i4").tolist())
    is_plain = 4 <= kind <= 15
    data = elements[3:]
    if is_plain and (len(data) != (3 if kind == SPARSE_CLASS else 1) + is_complex):
        raise ValueError("an array without its values")
    if kind != SPARSE_CLASS and (count > size or (is_plain and kind != 4 and count and not data[0])):
        raise ValueError("more cells than bytes")


def _squeezed(array: Any) -> Any:
    """MATLAB has no vectors, only matrices with one row or column."""
    return array.ravel() if array.size == 0 or array.size == max(array.shape, default=1) else array


def _cells(values: list[Any], shape: tuple[int, ...]) -> Any:
    if values and all(isinstance(x, pa.Array) and len(x) == 1 for x in values):
        return pa.concat_arrays(values) if len(values) == max(shape) else None
    if len(shape) != 2 or min(shape) <= 1:
        return values
    return np.fromiter(values, dtype=object).reshape(shape)


def _from_scipy(value: Any) -> Any:
    if not isinstance(value, np.ndarray):
        return SPARSE if hasattr(value, "nnz") else None
    if type(value) is not np.ndarray:
        return None if type(value).__name__ == "MatlabFunction" else OBJECT
    if value.dtype.names:
        fields = {name: [_from_scipy(each) for each in value[name].flat] for name in value.dtype.names}
        return {name: each[0] for name, each in fields.items()} if value.size == 1 else Records(fields)
    if value.dtype == object:
        return _cells([_from_scipy(each) for each in value.flat], value.shape)
    if value.dtype.kind == "U":
        return pa.array([text.strip() for text in value.ravel().tolist()] or [""])
    return _squeezed(value) if value.dtype.kind != "c" else None


def _from_hdf5(item: Any, allowance: Allowance, depth: int) -> Any:
    kind = hdf5.attribute(item, "MATLAB_class")
    # References can lead to one item over and over, or in a circle.
    allowance.spend(limits.OBJECT_BYTES)
    if depth > MAX_DEPTH or kind == "function_handle":
        return None
    if "MATLAB_object_decode" in item.attrs:
        return OBJECT
    if "MATLAB_sparse" in item.attrs:
        return SPARSE
    if hdf5.is_group(item):
        members = hdf5.members(item)
        # The fields of a struct array are references with no class of their own.
        if members and all(
            not hdf5.is_group(x) and x.dtype == object and "MATLAB_class" not in x.attrs
            for x in members.values()
        ):
            return Records({name: _referred(each, allowance, depth) for name, each in members.items()})
        return {name: _from_hdf5(each, allowance, depth + 1) for name, each in members.items()}
    if item.attrs.get("MATLAB_empty"):
        return pa.array([""]) if kind == "char" else np.empty(0)
    if item.dtype == object:
        return _cells(_referred(item, allowance, depth), item.shape[::-1])
    if item.dtype.kind not in "iuf" or sum(size > 1 for size in item.shape) > 2:
        return None
    values = hdf5.values(item, allowance).T
    if kind == "char":
        rows = np.atleast_2d(values).astype("<u2")
        return pa.array([row.tobytes().decode("utf-16-le", "replace").strip() for row in rows])
    return _squeezed(values.astype(bool) if kind == "logical" else values)


def _referred(item: Any, allowance: Allowance, depth: int) -> list[Any]:
    references = hdf5.values(item, allowance).T.flat
    return [_from_hdf5(item.file[each], allowance, depth + 1) for each in references]
