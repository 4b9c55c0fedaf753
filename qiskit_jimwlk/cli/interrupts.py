"""Making Ctrl-C end a command within seconds.

Python handles a signal only between its own instructions, and at exit it waits for Aer's threads
and for worker processes. Either can take hours.
"""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import signal
import socket
import sys
import threading
import time
from typing import NoReturn

STATUS = 130
_GRACE_SECONDS = 3.0


def ignore() -> None:
    """For workers, which their parent stops."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def stop_workers() -> None:
    for child in multiprocessing.active_children():
        child.kill()


def leave() -> NoReturn:
    """End the process now. Files are written atomically, so none is left half done."""
    stop_workers()
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):
            stream.flush()
    os._exit(STATUS)


def watch() -> None:
    """After Ctrl-C, give the main thread a moment to tidy up, and then leave without it."""
    listener, sender = socket.socketpair()
    sender.setblocking(False)
    signal.set_wakeup_fd(sender.detach())

    def wait() -> None:
        while listener.recv(1) != bytes([signal.SIGINT]):
            pass
        time.sleep(_GRACE_SECONDS)
        print("qiskit-jimwlk: interrupted", file=sys.stderr)
        leave()

    threading.Thread(target=wait, daemon=True).start()
