"""The compiled cache, on a copy of its module beside two small functions."""

import importlib
import shutil
import sys
from pathlib import Path

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from qiskit_jimwlk.groups.compiled import cache

CALLER = """
import numba
from .cache import keep_on_disk
from .called import factor

@numba.njit
def scaled(x):
    return x * factor()

keep_on_disk(scaled)
"""


def write_factor(value):
    text = f"import numba\n@numba.njit\ndef factor():\n    return {value}\n"
    Path("kernels/called.py").write_text(text)


@pytest.fixture
def fresh(monkeypatch):
    """Gives `scaled` as a new process would find it."""
    Path("kernels").mkdir()
    shutil.copy(cache.__file__, "kernels")
    Path("kernels/caller.py").write_text(CALLER)
    write_factor(2)
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(Path("cache").resolve()))

    def forget():
        for name in [name for name in sys.modules if name.split(".")[0] == "kernels"]:
            del sys.modules[name]

    def load():
        forget()
        return importlib.import_module("kernels.caller").scaled

    yield load
    forget()


def from_disk(function):
    return sum(function.stats.cache_hits.values())


def test_code_is_reused_until_a_called_file_changes(fresh):
    assert fresh()(3) == 6
    again = fresh()
    assert (again(3), from_disk(again)) == (6, 1)
    write_factor(5)
    assert fresh()(3) == 15


def test_two_signatures_compiled_at_once_keep_their_own_code(fresh, monkeypatch):
    """Both processes find no index, and the first to write one is the last to write code."""
    first, second, waiting = fresh(), fresh(), []
    with monkeypatch.context() as patch:
        patch.setattr(IndexDataCacheFile, "_load_index", lambda self: {})
        patch.setattr(IndexDataCacheFile, "_save_data", lambda *given: waiting.append(given))
        assert (first(3), second(0.25)) == (6, 0.5)
    for given in reversed(waiting):
        IndexDataCacheFile._save_data(*given)
    later, other = fresh(), fresh()
    assert (later(0.25), other(3)) == (0.5, 6)
    assert from_disk(later) == from_disk(other) == 1


def zero_some_code(content):
    start = content.index(b"\x7fELF") + 64 if b"\x7fELF" in content else len(content) // 8
    return content[:start] + bytes(64) + content[start + 64 :]


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [("nbi", lambda _: b""), ("nbc", lambda _: b""), ("nbc", zero_some_code)],
)
def test_a_damaged_file_is_replaced(fresh, suffix, damage):
    fresh()(3)
    (path,) = Path("cache").rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    for expected in (0, 1):
        function = fresh()
        assert (function(3), from_disk(function)) == (6, expected)


def test_a_full_disk_stops_nothing(fresh, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", full)
    assert fresh()(3) == 6
