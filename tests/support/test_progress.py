import time

import pytest

from qiskit_jimwlk.support import progress


@pytest.fixture(autouse=True)
def quick_clock(monkeypatch):
    monkeypatch.setattr(progress, "FIRST_REPORT", 0.1)
    monkeypatch.setattr(progress, "BETWEEN_REPORTS", 0.02)


def wait_for_lines(capsys, count):
    printed = ""
    for _ in range(3000):
        if (printed := printed + capsys.readouterr().err).count("\n") >= count:
            break
        time.sleep(0.01)
    return printed


def test_nested_loops_give_an_estimate_before_the_first_round_ends(capsys):
    with progress.working("job"):
        for _ in progress.progress(range(10**6), "Batches"):
            steps = progress.progress(range(1000), "steps")
            next(steps), next(steps)
            printed = wait_for_lines(capsys, 3)
            break
    assert "job, Batches 0 of 1,000,000, steps 1 of 1,000" in printed
    assert printed.count("days left") >= 2


def test_one_long_call_is_not_silent(capsys):
    with progress.working("job"):
        assert "no estimate yet" in wait_for_lines(capsys, 1)


def test_short_work_is_silent(capsys):
    with progress.working("job"):
        for index in progress.progress(range(4), "Rounds"):
            time.sleep(0.1 * bool(index))
    assert not capsys.readouterr().err
