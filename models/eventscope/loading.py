"""Opening a saved fit."""

from pathlib import Path
from typing import Any

from eventscope.errors import InputError, quoted
from eventscope.families import build_model
from eventscope.inference import storage


def load_fit(path: str | Path) -> Any:
    """The fit that `Fit.save` wrote to `path`."""
    try:
        stored = storage.read(Path(path))
        model = build_model(stored.model, stored.settings)
        return model.frozen()._restore(
            stored.results,
            events=stored.events,
            seed=stored.seed,
            progress=stored.progress,
            timing=stored.timing,
        )
    except InputError:
        raise
    except Exception as error:
        # HDF5 reports damage through many exception types.
        raise InputError(
            f"{quoted(Path(path).name)} is damaged, or is not a fit saved by eventscope. Save the fit again."
        ) from error
