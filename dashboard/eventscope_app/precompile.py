"""Fill numba's cache for every model. Two processes, one of them `backwards`, share the work."""

import sys

from eventscope.families import MODELS

if __name__ == "__main__":
    for model in reversed(MODELS.values()) if "backwards" in sys.argv else MODELS.values():
        model.compile()
