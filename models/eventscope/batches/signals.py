"""Ending in good order when the system asks, as on Ctrl-C."""

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def interrupting_on_termination() -> Iterator[None]:
    """SIGTERM and a closed terminal raise `KeyboardInterrupt`, unless the program or nohup handles them."""
    is_main = threading.current_thread() is threading.main_thread()
    known = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if is_main and hasattr(signal, name)]
    unhandled = [each for each in known if signal.getsignal(each) == signal.SIG_DFL]
    for each in unhandled:
        signal.signal(each, signal.default_int_handler)
    report = sys.unraisablehook

    def interrupt_again(failure: Any) -> None:
        """Python drops an interrupt that lands in a finaliser."""
        if failure.exc_type is KeyboardInterrupt:
            threading.Timer(0.05, _thread.interrupt_main, unhandled[:1]).start()
        else:
            report(failure)

    if is_main:
        sys.unraisablehook = interrupt_again
    try:
        yield
    finally:
        if is_main:
            sys.unraisablehook = report
        for each in unhandled:
            signal.signal(each, signal.SIG_DFL)
