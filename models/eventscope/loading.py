"""Opening a saved fit."""

from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

from eventscope.errors import InputError, quoted
from eventscope.families import MODELS, build_model
from eventscope.inference.run import Progress, Timing
from eventscope.storage import fit_file


def load_fit(path: str | Path) -> Any:
    """The fit that `Fit.save` wrote to `path`.

    Args:
        path: A NetCDF file that this or an earlier release saved.

    Example:
        >>> import eventscope as es
        >>> fit = es.Poisson().fit(es.sample("coal"), seed=1)
        >>> fit.save("coal.nc")
        >>> es.load_fit("coal.nc").summary().equals(fit.summary())
        True
    """
    try:
        with open(path, "rb") as file:
            return read_fit(file, Path(path).name)
    except OSError as error:
        raise InputError(f"Cannot read {quoted(path, 200)}: {error.strerror}. Check the path.") from None


def read_fit(file: BinaryIO, name: str) -> Any:
    try:
        record, events, given, results = fit_file.read(file, name)
        if (key := record["model"]) not in MODELS:
            raise InputError(
                f"{quoted(name)} is a fit of the plug-in model {quoted(key)}, which is not loaded. "
                "Install the package that provides it, or call register_model on its class first."
            )
        common = {"events": events, "seed": record["seed"], "target_ess": record.get("target_ess", 400)}
        common |= {"progress": Progress(**record["progress"]), "timing": Timing(**record["timing"])}
        fit = build_model(key, record["settings"]).frozen()._restore(results, **common)
        return replace(fit, _given=given)
    except InputError:
        raise
    except Exception as error:
        # HDF5 reports damage through many exception types.
        raise InputError(
            f"{quoted(name)} is damaged, or is not a fit saved by eventscope. Save the fit again."
        ) from error
