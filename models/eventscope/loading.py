"""Opening a saved fit."""

from pathlib import Path
from typing import Any, BinaryIO

from eventscope.errors import InputError, quoted
from eventscope.families import MODELS, build_model
from eventscope.inference.run import Progress, Timing
from eventscope.storage import fit_file


def load_fit(path: str | Path) -> Any:
    """The fit that `Fit.save` wrote to `path`."""
    try:
        with open(path, "rb") as file:
            return read_fit(file, Path(path).name)
    except OSError as error:
        raise InputError(f"Cannot read {quoted(path, 200)}: {error.strerror}. Check the path.") from None


def read_fit(file: BinaryIO, name: str) -> Any:
    try:
        stored = fit_file.read(file, name)
        if stored.model not in MODELS:
            raise InputError(
                f"{quoted(name)} is a fit of the plug-in model {quoted(stored.model)}, which is not loaded. "
                "Install the package that provides it, or call register_model on its class first."
            )
        model = build_model(stored.model, stored.settings)
        return model.frozen()._restore(
            stored.results,
            events=stored.events,
            seed=stored.seed,
            progress=Progress(**stored.progress),
            timing=Timing(**stored.timing),
            target_ess=stored.target_ess,
        )
    except InputError:
        raise
    except Exception as error:
        # HDF5 reports damage through many exception types.
        raise InputError(
            f"{quoted(name)} is damaged, or is not a fit saved by eventscope. Save the fit again."
        ) from error
