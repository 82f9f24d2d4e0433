"""Fill numba's cache for every model. Two processes, one of them `backwards`, share the work."""

import sys

from eventscope.answers import compile_answers
from eventscope.families import BUILT_IN

if __name__ == "__main__":
    for model in BUILT_IN[:: -1 if "backwards" in sys.argv else 1]:
        model.compile()
        model._compile_variants()
    compile_answers()
