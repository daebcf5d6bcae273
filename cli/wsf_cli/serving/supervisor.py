"""Keeps several workers running on one socket."""

import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess

from wsf import WsfError
from wsf_cli.hangups import hold_hangups, ignore_hangups, release_hangups
from wsf_cli.output import complain, log_to_stderr
from wsf_cli.serving.worker import Worker

_log = logging.getLogger("wsf")
# Not fork: a worker must not inherit threads, or connections to a database.
_PROCESSES = multiprocessing.get_context("spawn")
_POLL_SECONDS = 0.2
_RESTART_SECONDS = 1


class Supervisor:
    def __init__(self, worker: Worker, count: int) -> None:
        self._worker = worker
        self._count = count
        self._processes: list[BaseProcess] = []
        self._is_stopping = False

    def run(self, announce: Callable[[list[str]], None]) -> bool:
        """Return False if the workers could not start; each has then said why."""
        log_to_stderr()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._stop)
        signal.signal(signal.SIGHUP, lambda *_: self._pass_on(signal.SIGHUP))
        try:
            # The first alone, so that a mistake in the configuration is told once.
            started = self._start(1)
            if not started or len(self._start(self._count - 1)) < self._count - 1:
                return self._is_stopping
            announce(started[0])
            while not self._is_stopping:
                wait([each.sentinel for each in self._processes], _POLL_SECONDS)
                self._replace_the_dead()
            return True
        finally:
            ignore_hangups()
            self._worker.listener.close()
            self._pass_on(signal.SIGTERM)
            for process in self._processes:
                process.join()

    def _start(self, count: int) -> list[list[str]]:
        """Return the paths that each new worker serves, once it does."""
        pipes = []
        for _ in range(count):
            ours, theirs = _PROCESSES.Pipe(duplex=False)
            process = _PROCESSES.Process(target=_work, args=(self._worker, theirs))
            hold_hangups()  # the worker releases its own once it can reload
            try:
                process.start()
                self._processes.append(process)
            finally:
                release_hangups()
            theirs.close()
            pipes.append(ours)
        reports = []
        for pipe in pipes:
            with pipe, suppress(EOFError):
                reports.append(pipe.recv())
        return reports

    def _replace_the_dead(self) -> None:
        for dead in [each for each in self._processes if not each.is_alive()]:
            self._processes.remove(dead)
            if not self._is_stopping:
                _log.error(
                    "worker %s ended with status %s; starting another", dead.pid, dead.exitcode
                )
                if not self._start(1):
                    time.sleep(_RESTART_SECONDS)

    def _stop(self, *_: object) -> None:
        self._is_stopping = True

    def _pass_on(self, number: int) -> None:
        for process in self._processes:
            if process.pid is not None and process.is_alive():
                os.kill(process.pid, number)


def _work(worker: Worker, ready: Connection) -> None:
    threading.Thread(target=_stop_when_orphaned, daemon=True).start()
    try:
        worker.run(lambda application: ready.send(application.paths))
    except WsfError as error:
        complain(str(error))
        raise SystemExit(2) from None


def _stop_when_orphaned() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)
