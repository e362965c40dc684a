"""The stages' cache: a value is computed once, under a key made of everything that it depends on."""

import dataclasses
import hashlib
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, Protocol, TypeVar
from weakref import WeakValueDictionary

import numpy as np
from pydantic import BaseModel

from ..progress import check_wanted, wait_for
from ..read.cells.vocabulary import forget_words

T = TypeVar("T")


class Backend(Protocol):
    def get(self, key: str) -> Any: ...

    def set(self, key: str, value: Any) -> Any: ...

    def forget(self, upload: str) -> None:
        """Remove every entry whose key names this upload."""


class Memory(dict[str, Any]):
    """Keeps every entry, which suits a single calculation."""

    def set(self, key: str, value: Any) -> None:
        self[key] = value

    def forget(self, upload: str) -> None:
        for key in [key for key in self if upload in key]:
            del self[key]


def digest(*parts: Any) -> str:
    """Hashes sections, keys and plain values. Never pass an array: its repr leaves out the middle."""
    texts = [part.model_dump_json() if isinstance(part, BaseModel) else repr(part) for part in parts]
    return hashlib.sha256("\0".join(texts).encode("utf-8", "replace")).hexdigest()


@cache
def _fields(kind: type) -> tuple[str, ...]:
    return tuple(field.name for field in dataclasses.fields(kind)) if dataclasses.is_dataclass(kind) else ()


def freeze(value: Any) -> None:
    """Make the arrays inside a value read-only, since every later reader shares them."""
    if isinstance(value, np.ndarray):
        value.setflags(write=False)
    elif isinstance(value, (dict, tuple, list)):
        for item in value.values() if isinstance(value, dict) else value:
            freeze(item)
    else:
        for name in _fields(value.__class__):
            freeze(getattr(value, name))


class StageCache:
    """Callers that want the same missing value at once wait for the first of them. If that one is stopped, the next
    computes the value."""

    def __init__(self, backend: Backend | None = None) -> None:
        self.backend = Memory() if backend is None else backend
        self._locks: WeakValueDictionary[str, threading.RLock] = WeakValueDictionary()
        self._guard = threading.Lock()
        self._uploads: set[str] = set()

    def forget(self, upload: str) -> None:
        """Removes all that was derived from an upload, and the words of its cells that were looked up."""
        with self._guard:
            self._uploads.discard(upload)
        self.backend.forget(upload)
        forget_words()

    def forget_deleted(self, exists: Callable[[str], object]) -> None:
        """Forgets the uploads that another process has deleted."""
        with self._guard:
            uploads = list(self._uploads)
        for upload in uploads:
            if not exists(upload):
                self.forget(upload)

    @contextmanager
    def _alone_with(self, key: str) -> Iterator[None]:
        with self._guard:
            lock = self._locks.setdefault(key, threading.RLock())
        wait_for(lambda seconds: lock.acquire(timeout=seconds))
        try:
            yield
        finally:
            lock.release()

    def __call__(self, key: str, compute: Callable[[], T]) -> T:
        with self._alone_with(key):
            value: T | None = self.backend.get(key)
            if value is None:
                check_wanted()
                value = compute()
                freeze(value)
                self.backend.set(key, value)
            with self._guard:  # after the entry, in case its upload was deleted while it was being computed
                self._uploads.update(key.split(":")[:-1])
            return value
