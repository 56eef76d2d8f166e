"""Spread tasks over processes or a Dask cluster, through joblib."""

import logging
import os
import signal
import threading
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

from hwstage.allocation import reuse_freed_memory
from hwstage.batch.options import Options
from hwstage.batch.planning import Task
from hwstage.batch.work import Outcome, failed, perform
from hwstage.errors import UsageError, cause
from hwstage.threads import limit_threads

_CONNECT_SECONDS = 15


@cache
def _become_worker(parent: int | None) -> None:
    logging.getLogger("hwstage").setLevel(logging.ERROR)  # the parent has named any broken plugin already
    if parent is None:
        return
    reuse_freed_memory()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group, and the parent ends us

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        os._exit(1)  # an orphan must not write on beside the run that resumes

    threading.Thread(target=watch, daemon=True).start()


def _in_worker(task: Task, options: Options, threads: int, parent: int | None) -> Outcome:
    if parent != os.getpid():  # joblib works in the parent where it cannot start processes
        _become_worker(parent)
    limit_threads(threads)
    return perform(task, options)


def on_processes(tasks: list[Task], options: Options, jobs: int) -> Iterator[Outcome]:
    """Each task's outcome, as it comes. With fewer tasks than cores, each gets several threads."""
    workers = min(jobs, len(tasks))
    if workers <= 1:
        yield from (perform(task, options) for task in tasks)
        return
    from joblib import Parallel, delayed
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    pending, suspects = {task.stem: task for task in tasks}, 0
    while pending:
        batch = [next(iter(pending.values()))] if suspects else list(pending.values())
        try:
            calls = (delayed(_in_worker)(task, options, jobs // workers, os.getpid()) for task in batch)
            for outcome in Parallel(workers, return_as="generator_unordered", batch_size=1)(calls):
                del pending[outcome.stem]
                yield outcome
        except TerminatedWorkerError:
            if not suspects:
                # Any of the tasks that were under way may have done it, so these now go one at a time.
                suspects = 2 * workers + 1
                continue
            task = pending.pop(batch[0].stem)
            yield failed(
                task, f"{task.path}: the process working on it died, perhaps for lack of memory; try fewer --jobs"
            )
        suspects = max(suspects - 1, 0)


def on_cluster(tasks: list[Task], options: Options, address: str) -> Iterator[Outcome]:
    """The same on Dask, whose scheduler hands a dead worker's tasks to the others."""
    from joblib import Parallel, delayed, parallel_config

    try:
        from distributed import Client
    except ImportError:
        raise UsageError("--scheduler needs Dask; run: pip install 'hwstage[dask]'") from None

    def anywhere(name: str) -> str:  # the workers stand in other folders
        return str(Path(name).absolute()) if Path(name).is_file() or Path(name, "__init__.py").is_file() else name

    choice = replace(
        options.choice, method=anywhere(options.choice.method), plugins=tuple(map(anywhere, options.choice.plugins))
    )
    options = replace(
        options, choice=choice, out=options.out.absolute(), image=options.image and options.image.absolute()
    )
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise UsageError(f"--scheduler {address}: no Dask scheduler answers: {cause(error)}") from error
    named = {task.stem: str(task.path) for task in tasks}
    with client, parallel_config("dask", wait_for_workers_timeout=4 * _CONNECT_SECONDS):
        calls = (delayed(_in_worker)(replace(task, path=task.path.absolute()), options, 1, None) for task in tasks)
        for outcome in Parallel(-1, return_as="generator_unordered", batch_size=1, pre_dispatch="4 * n_jobs")(calls):
            yield replace(outcome, input=named[outcome.stem])
