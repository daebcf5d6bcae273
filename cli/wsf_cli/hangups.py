"""Keeps a SIGHUP waiting while nothing is ready for it, since one that is not caught kills.

A child process inherits the hold. The signal is kept, as wsf.toml may have changed meanwhile.
"""

import signal
import sys


def hold_hangups() -> None:
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGHUP})


def release_hangups() -> None:
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGHUP})


def ignore_hangups() -> None:
    """For a process on its way out."""
    if sys.platform != "win32":
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
