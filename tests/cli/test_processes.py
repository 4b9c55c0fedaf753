"""A command's workers, its scheduler and its disk may go at any time."""

import errno
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import Executor, Future
from pathlib import Path

import psutil
import pytest

import qiskit_jimwlk as qj

from ..helpers import PAPER

COMMAND = [sys.executable, "-m", "qiskit_jimwlk"]
ENDLESS = [
    "scan",
    "--sites",
    "2",
    "12",
    "13",
    "14",
    "--method",
    "langevin",
    "--samples",
    "20000",
    "-Y",
    "1",
    "--folder",
    "scan",
]


def wait_until(condition):
    for _ in range(900):
        if condition():
            return True
        time.sleep(0.1)
    return False


def has_a_point():
    return any(Path("scan").glob("*.json"))


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.slow
@pytest.mark.parametrize(("sent", "status"), [(signal.SIGTERM, 143), (signal.SIGKILL, -9)])
def test_workers_end_with_their_command(sent, status):
    family = []
    with Path("log").open("w") as log:
        process = subprocess.Popen([*COMMAND, *ENDLESS, "--workers", "2"], stderr=log)
    try:
        assert wait_until(has_a_point)
        assert wait_until(lambda: "Langevin steps" in Path("log").read_text())
        family = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(sent)
        assert process.wait(30) == status
        assert len(family) >= 2
        assert wait_until(lambda: all(map(has_ended, family)))
    finally:
        for member in (process, *(p for p in family if not has_ended(p))):
            member.kill()
        process.wait()
    assert ("terminated" in Path("log").read_text()) == (sent == signal.SIGTERM)
    assert "Traceback" not in Path("log").read_text()
    # A command that is killed cannot tidy up its own pool.
    assert sent == signal.SIGKILL or "leaked" not in Path("log").read_text()


@pytest.mark.slow
def test_a_lost_scheduler_is_reported_without_a_traceback():
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with Path("log").open("w") as log:
        scheduler = subprocess.Popen([*dask, "scheduler", "--port", port, *local])
        worker = subprocess.Popen([*dask, "worker", address, "--no-nanny", *local])
        scan = subprocess.Popen(
            [*COMMAND, *ENDLESS, "--scheduler", address], stdout=log, stderr=log
        )
    try:
        assert wait_until(has_a_point)
        scheduler.kill()
        assert scan.wait(60) == 1
    finally:
        for process in (scheduler, worker, scan):
            process.kill()
            process.wait()
    printed = Path("log").read_text()
    assert "its scheduler is lost. Run the scan again" in printed
    assert "Traceback" not in printed


def test_a_point_that_the_executor_drops_says_what_to_do():
    class Dropping(Executor):
        def submit(self, *_):
            future = Future()
            future.cancel()
            future.set_running_or_notify_cancel()
            return future

    with pytest.warns(UserWarning, match="dropped it.*Run the scan again"):
        assert qj.scan(PAPER, 0.01, executor=Dropping()).results == [None]


def test_a_full_disk_names_the_file_and_keeps_the_old_one(run, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    Path("run.json").write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    printed = run("evolve --method exact -Y 0.02 --json run.json", 2)
    assert "Cannot write run.json: No space left on device. Free some space" in printed
    assert [path.read_text() for path in Path().iterdir()] == ["earlier"]
