"""Fits of a bundled sample, computed once for all the tabs that ask for the same one."""

import threading
from collections import Counter, OrderedDict
from collections.abc import Callable, Generator, Hashable

from eventscope import Fit
from eventscope_app.state.jobs import Job

MAX_FINISHED = 12

_lock = threading.Lock()
_jobs: OrderedDict[Hashable, Job[Fit]] = OrderedDict()
_followers = Counter[Job[Fit]]()


def join(key: Hashable | None, start: Callable[[], Generator[Fit, None, None]]) -> Job[Fit]:
    """The job for this key, which is started if need be. Without a key it is the caller's own."""
    with _lock:
        job = _jobs.get(key)
        if job is None or job.error:
            job = Job(start)
        if key is not None:
            _jobs[key] = job
            _jobs.move_to_end(key)
        _followers[job] += 1
        return job


def leave(job: Job[Fit]) -> None:
    """A job that nobody follows any more is stopped."""
    with _lock:
        _followers[job] -= 1
        if _followers[job]:
            return
        del _followers[job]
        job.stop()
        idle = [key for key, each in _jobs.items() if each not in _followers]
        whole = [key for key in idle if (fit := _jobs[key].latest) is not None and fit.progress.finished]
        for key in set(idle) - set(whole[-MAX_FINISHED:]):
            del _jobs[key]
