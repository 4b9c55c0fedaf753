"""Machine code kept on disk, where it can neither decide a result nor stop a run.

numba's own cache is not enough. It numbers a function's signatures in one unlocked index, so two
processes can file one's code under the other's signature. It does not notice when a called function
changes in another file. And it raises if a file is damaged or the disk is full.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile


def keep_on_disk(dispatcher: Any) -> None:
    """Give a compiled function a cache. If that fails, every process compiles it afresh."""
    with contextlib.suppress(Exception):
        dispatcher._cache = _Cache(dispatcher.py_func)


class _Cache(FunctionCache):
    """numba's choice of folder and its serialisation, with `_Files` as the store."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _Files(self.cache_path, self._impl.filename_base)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with contextlib.suppress(Exception):
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


class _Files:
    """Files of its own for each signature, named after it and after all of this folder's source."""

    def __init__(self, folder: str, function: str) -> None:
        self._folder, self._function, self._source = folder, function, _source_digest()

    def load(self, key: Any) -> Any:
        checksum, code = self._files_of(key).load(key) or (None, None)
        return code if code is not None and checksum == _checksum(code) else None

    def save(self, key: Any, code: Any) -> None:
        files = self._files_of(key)
        # Saving reads the index first, and that may be the damaged file.
        files.flush()
        files.save(key, (_checksum(code), code))

    def _files_of(self, key: Any) -> IndexDataCacheFile:
        name = f"{self._function}.{_digest((self._source, key))[:16]}"
        return IndexDataCacheFile(self._folder, name, self._source)


@functools.cache
def _source_digest() -> str:
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    if not sources:
        raise FileNotFoundError("Without the source, old machine code cannot be told from new.")
    return _digest(sources)


def _checksum(code: tuple[Any, ...]) -> str:
    """Of the machine code, which is the first entry of what numba stores."""
    return _digest(code[0])


def _digest(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()
