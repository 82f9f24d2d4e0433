"""Reading HDF5 within limits. It can point at other files, and declare arrays far larger than itself."""

import io
from typing import IO, Any

from eventscope.data.reading.archives import Allowance
from eventscope.errors import InputError, quoted

SIGNATURE = b"\x89HDF"


def opened(file: IO[bytes]) -> Any:
    import h5py

    return h5py.File(file, "r")


def is_saved_fit(content: bytes) -> bool:
    """A file too damaged to tell counts as a fit, unless it shows itself to be NWB."""
    if not content.startswith(SIGNATURE):
        return False
    try:
        with opened(io.BytesIO(content)) as root:
            return "eventscope_format" in root.attrs
    except Exception:
        return b"neurodata_type" not in content


def is_group(item: Any) -> bool:
    import h5py

    return isinstance(item, h5py.Group)


def members(group: Any) -> dict[str, Any]:
    """Without links, which are never followed."""
    import h5py

    return {key: group[key] for key in group if isinstance(group.get(key, getlink=True), h5py.HardLink)}


def attribute(item: Any, name: str) -> str:
    value = item.attrs.get(name, "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def values(dataset: Any, allowance: Allowance) -> Any:
    import h5py

    if dataset.is_virtual or dataset.external:
        raise InputError(
            f"{quoted(dataset.name)} is stored in another file, and such links are never followed. "
            "Save a file that holds its own data."
        )
    allowance.spend(dataset.size * dataset.dtype.itemsize)
    if h5py.check_string_dtype(dataset.dtype):
        return dataset.asstr(errors="replace")[()]
    return dataset[()]
