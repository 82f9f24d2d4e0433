"""Fitting windows on a Dask cluster. Each goes to one worker, whose code has been checked first."""

import logging
import math
import pickle
import time
from collections import Counter, deque
from collections.abc import Callable, Generator, Mapping
from contextlib import closing, suppress
from typing import Any

from eventscope.batches.code_version import CodeVersion, code_version, plug_in_modules
from eventscope.batches.executors import POLL_SECONDS, Failure, Update, WindowFitter
from eventscope.data import EventData
from eventscope.errors import InputError, counted, printable, quoted
from eventscope.inference.fit import Fit

# For a window that raises, or whose worker dies.
RETRIES = 2
CONNECT_SECONDS, FETCH_SECONDS = 10, 3
# How long to go without a usable worker, or without an answer from the scheduler.
GIVE_UP_SECONDS = 60
SAME_CODE = "Install the same eventscope on every worker, and restart them."
RESUME = "Running the batch again fits only what is missing."
logger = logging.getLogger("eventscope")


def fit_on_cluster(
    fitter: WindowFitter, windows: Mapping[int, EventData], address: str
) -> Generator[Update, None, None]:
    with closing(_connect(address)) as client:
        workers = Workers(client, address, plug_in_modules(fitter.model))
        waiting, tries = deque(windows), Counter[int]()
        running: dict[Any, tuple[int, str]] = {}
        while waiting or running:
            ended = [future for future in running if future.done()]
            # After that, so that a lost scheduler is not taken for the fault of the windows that it ended.
            workers.survey()
            results: dict[int, Fit | Failure] = {}
            for future, (number, worker) in list(running.items()):
                if future in ended or worker not in workers.usable:
                    del running[future]
                    result = workers.collect(future, worker)
                    tries[number] += 1
                    if isinstance(result, Failure) and result.is_lost and tries[number] <= RETRIES:
                        waiting.append(number)
                    else:
                        results[number] = result
            free = Counter(workers.usable) - Counter(worker for _, worker in running.values())
            for worker in list(free.elements())[: len(waiting)]:
                number = waiting.popleft()
                running[workers.submit(worker, fitter, windows[number])] = number, worker
            yield Update(results, workers.notice)
            if waiting and not workers.usable:
                workers.give_up_if_hopeless()
            deadline = time.monotonic() + POLL_SECONDS
            while (waiting or running) and time.monotonic() < deadline and not any(x.done() for x in running):
                time.sleep(POLL_SECONDS / 25)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask. Install it with: pip install dask distributed") from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {quoted(address)}. Start one with 'dask scheduler', "
            "and give the address that it prints."
        ) from None


class _Call:
    """Unpickling it makes the call. So Dask handles only bytes, and a failed import is an ordinary error."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._call = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call

    def packed(self) -> bytes:
        from distributed.protocol.pickle import dumps

        return dumps(self)


def _fit_if_same_code(expected: CodeVersion, fitter: WindowFitter, events: EventData) -> Fit | Failure:
    """A worker may have been replaced at the same address since it was checked."""
    if (found := code_version(plug_in_modules(fitter.model))) != expected:
        raise RuntimeError(f"the worker runs {found}")
    return fitter.fit(events)


class Workers:
    """A cluster's workers: the `usable` ones with their threads, and what is wrong with the others."""

    def __init__(self, client: Any, address: str, plug_ins: tuple[str, ...]) -> None:
        self._client, self._address, self._plug_ins = client, address, plug_ins
        self._version = code_version(plug_ins)
        self._faults: dict[str, str] = {}  # empty for a worker that has passed
        self._has_had_any, self._none_since = False, math.inf
        self.usable: dict[str, int] = {}
        self.notice = ""

    def survey(self) -> None:
        """Forget those that have left, and check those that have joined."""
        threads = self._ask(self._client.nthreads)
        self._faults = {worker: fault for worker, fault in self._faults.items() if worker in threads}
        if new := [worker for worker in threads if worker not in self._faults]:
            self._check(new)
        self.usable = {worker: count for worker, count in threads.items() if self._faults.get(worker) == ""}
        self._has_had_any |= bool(self.usable)
        self._none_since = math.inf if self.usable else min(self._none_since, time.monotonic())
        waiting = "" if self.usable else f"{self._lack()} Waiting up to {GIVE_UP_SECONDS:g} s for one."
        notice = " ".join(filter(None, [self._refusal(), waiting]))
        if notice and notice != self.notice and not self._are_all_refused:
            logger.warning(notice)
        self.notice = notice

    def give_up_if_hopeless(self) -> None:
        if self._are_all_refused:
            raise InputError(f"{self._refusal()} {SAME_CODE}")
        if time.monotonic() > self._none_since + GIVE_UP_SECONDS:
            start = f"Start workers with 'dask worker {printable(self._address)}'."
            remedy = f"{self._refusal()} {SAME_CODE}" if self._refusal() else start
            raise InputError(f"{self._lack()} Gave up after {GIVE_UP_SECONDS:g} s. {remedy} {RESUME}")

    def submit(self, worker: str, fitter: WindowFitter, events: EventData) -> Any:
        call = _Call(_fit_if_same_code, self._version, fitter, events).packed()
        try:
            return self._client.submit(pickle.loads, call, workers=[worker], pure=False)
        except Exception as error:
            raise self._scheduler_lost() from error

    def collect(self, future: Any, worker: str) -> Fit | Failure:
        """The result of a window that has ended, or whose worker has gone."""
        try:
            # A worker may die after the window ends, and its result would then be awaited in vain.
            if worker in self.usable:
                with suppress(TimeoutError):
                    return future.result(timeout=FETCH_SECONDS)
                if worker in self._ask(self._client.nthreads):
                    return future.result(timeout=GIVE_UP_SECONDS)
            return Failure.lost("its worker died, perhaps for lack of memory")
        except Exception as error:
            self._faults.pop(worker, None)  # so that it is checked again
            return Failure.lost(error)
        finally:
            future.release()

    @property
    def _are_all_refused(self) -> bool:
        """From the start, so that waiting is unlikely to help."""
        return not self._has_had_any and any(self._faults.values())

    def _lack(self) -> str:
        return "No usable worker is left." if self._has_had_any else "The scheduler has no usable worker."

    def _refusal(self) -> str:
        if not (refused := [(worker, fault) for worker, fault in self._faults.items() if fault]):
            return ""
        worker, fault = refused[0]
        return f"{counted(len(refused), 'worker')} cannot be used: {printable(worker)} {fault}."

    def _check(self, workers: list[str]) -> None:
        call = _Call(code_version, self._plug_ins).packed()
        # One that does not answer stays unchecked, and gets no work.
        with suppress(InputError):
            answers = self._ask(
                lambda: self._client.run(pickle.loads, call, workers=workers, on_error="return")
            )
            for worker, answer in answers.items():
                if not isinstance(answer, OSError):
                    self._faults[worker] = self._fault(answer)

    def _fault(self, answer: Any) -> str:
        if isinstance(answer, CodeVersion):
            return (
                "" if answer == self._version else f"runs other code ({answer}; here it is {self._version})"
            )
        missing = str(answer.name) if isinstance(answer, ModuleNotFoundError) else ""
        if missing.startswith("eventscope."):
            return "runs another version of eventscope"
        return f"lacks {missing}" if missing else f"cannot load eventscope ({printable(repr(answer))})"

    def _ask(self, request: Callable[[], Any]) -> Any:
        """The client's own calls would wait for ever on a scheduler that has frozen."""
        try:
            return self._client.sync(request, callback_timeout=GIVE_UP_SECONDS)
        except Exception as error:
            raise self._scheduler_lost() from error

    def _scheduler_lost(self) -> InputError:
        return InputError(f"The Dask scheduler at {quoted(self._address)} is gone. Start it again. {RESUME}")
