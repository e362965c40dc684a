"""Binds the stages' cache to flask-caching: this process's memory, and Redis behind it when there is one."""

import hashlib
import logging
import pickle
import sys
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from flask import Flask
from flask_caching import Cache
from flask_caching.backends.base import BaseCache

import engine
from engine.errors import LongviewError
from engine.limits import MB
from engine.read.layout import Book
from engine.store.cache import StageCache, freeze

PREFIX = "longview:"
SHARED_SECONDS, SHARED_ENTRY_BYTES, RETRY_SECONDS = 3600, 32 * MB, 15
SMALL_ENTRY_BYTES, SMALL_SHARE = MB // 4, 0.2
log = logging.getLogger("longview")


def _size(value: Any) -> int:
    """The pickled size, counting arrays without copying them. What cannot be pickled raises."""
    if isinstance(value, Book):
        return value.private_bytes
    buffers: list[pickle.PickleBuffer] = []
    return len(pickle.dumps(value, 5, buffer_callback=buffers.append)) + sum(memoryview(b).nbytes for b in buffers)


class _Shelf:
    """Values with their sizes, the least recently used first."""

    def __init__(self) -> None:
        self.entries: OrderedDict[str, tuple[Any, int]] = OrderedDict()
        self.bytes = 0

    def add(self, key: str, value: Any, size: int) -> None:
        self.entries[key] = value, size
        self.bytes += size

    def remove(self, key: str) -> None:
        self.bytes -= self.entries.pop(key, (None, 0))[1]


class BoundedCache(BaseCache):
    """Least recently used, bounded in bytes. Values are immutable, so they are shared and not copied.

    A fit is small and slow to make, and each move makes several tables that are large and quick. So large entries do
    not push small ones out of their share.
    """

    def __init__(self, max_bytes: int) -> None:
        super().__init__()
        self.max_bytes, self._lock = max_bytes, threading.Lock()
        self._shelves = self._small, self._large = _Shelf(), _Shelf()

    @classmethod
    def factory(cls, app: Flask, config: dict[str, Any], args: list[Any], kwargs: dict[str, Any]) -> "BoundedCache":
        return cls(config["CACHE_MAX_BYTES"])

    @property
    def bytes(self) -> int:
        return self._small.bytes + self._large.bytes

    def get(self, key: str) -> Any:
        with self._lock:
            for shelf in self._shelves:
                if key in shelf.entries:
                    shelf.entries.move_to_end(key)
                    return shelf.entries[key][0]
        return None

    def set(self, key: str, value: Any, timeout: Any = None) -> bool:
        size = _size(value)
        if size > self.max_bytes:
            return False
        with self._lock:
            for shelf in self._shelves:
                shelf.remove(key)
            while self.bytes + size > self.max_bytes:
                within_share = self._small.bytes <= SMALL_SHARE * self.max_bytes
                shelf = self._large if within_share and self._large.entries else self._small
                shelf.remove(next(iter(shelf.entries)))
            (self._small if size <= SMALL_ENTRY_BYTES else self._large).add(key, value, size)
        return True

    def forget(self, upload: str) -> None:
        with self._lock:
            for shelf in self._shelves:
                for key in [key for key in shelf.entries if upload in key]:
                    shelf.remove(key)


class Tiered:
    """Memory first. When Redis fails it is left alone for a while, and requests are answered without it."""

    def __init__(self, local: Any, shared: Any, client: Any) -> None:
        self.local, self.shared, self.client, self._down_until = local, shared, client, 0.0
        self._to_forget: set[str] = set()

    def _ask(self, method: Callable[..., Any], *arguments: Any) -> Any:
        """Deletions that Redis missed are made first."""
        from redis import RedisError

        if time.monotonic() >= self._down_until:
            try:
                for upload in list(self._to_forget):
                    for key in self.client.scan_iter(f"{PREFIX}*{upload}:*", 1000):
                        self.client.delete(key)
                    self._to_forget.discard(upload)
                return method(*arguments)
            except RedisError as error:
                log.warning("The shared cache is not answering (%s); working without it.", type(error).__name__)
                self._down_until = time.monotonic() + RETRY_SECONDS
        return None

    def _fetch(self, key: str) -> Any:
        """An entry that is damaged, or is not this key's, is a miss. Loading a pickle can fail in any way."""
        from redis import RedisError

        try:
            stored_key, value = self.shared.get(key)
        except RedisError:
            raise
        except Exception:
            return None
        return value if stored_key == key else None

    def get(self, key: str) -> Any:
        value = self.local.get(key)
        if value is None and (value := self._ask(self._fetch, key)) is not None:
            freeze(value)
            self.local.set(key, value)
        return value

    def set(self, key: str, value: Any) -> None:
        self.local.set(key, value)
        if not isinstance(value, Book) and _size(value) <= SHARED_ENTRY_BYTES:
            self._ask(self.shared.set, key, (key, value))

    def forget(self, upload: str) -> None:
        self.local.forget(upload)
        self._to_forget.add(upload)
        self._ask(self.client.ping)


def _code_digest() -> str:
    """Workers that run different code or libraries must not read each other's results."""
    sources = sorted(path for kind in ("*.py", "*.toml") for path in Path(engine.__file__).parent.rglob(kind))
    versions = repr([sys.version_info[:2], *map(version, ("numpy", "pandas", "pydantic", "scipy", "statsmodels"))])
    return hashlib.sha256(b"".join([versions.encode(), *(path.read_bytes() for path in sources)])).hexdigest()[:12]


def redis_client(url: str) -> Any:
    """A client that gives up quickly, so that a Redis which is down cannot hold a page up."""
    from redis import Redis, RedisError
    from redis.backoff import NoBackoff
    from redis.retry import Retry

    try:
        client = Redis.from_url(url, socket_timeout=1, socket_connect_timeout=1, retry=Retry(NoBackoff(), 0))
        options = client.connection_pool.connection_kwargs
        client.connection_pool.connection_class(**options)  # checks the options, but for the time-outs
        if not all(0 < options[name] < SHARED_SECONDS for name in ("socket_timeout", "socket_connect_timeout")):
            raise ValueError
    except (ValueError, TypeError, RedisError):
        raise LongviewError(
            "LONGVIEW_CACHE_URL is not a Redis address, or has a bad port or option. Write it like redis://localhost:6379/0."
        ) from None
    return client


def bind(server: Flask, megabytes: int, url: str | None) -> StageCache:
    """The stages' cache for this server: so many `megabytes` of memory, and the Redis at `url` if there is one."""
    local: Any = Cache(
        server, config={"CACHE_TYPE": f"{__name__}.BoundedCache", "CACHE_MAX_BYTES": megabytes * MB}
    ).cache
    if not url:
        return StageCache(local)
    client = redis_client(url)
    shared = Cache(
        server,
        config={
            "CACHE_TYPE": "RedisCache",
            "CACHE_REDIS_HOST": client,
            "CACHE_KEY_PREFIX": f"{PREFIX}{_code_digest()}:",
            "CACHE_DEFAULT_TIMEOUT": SHARED_SECONDS,
        },
    ).cache
    return StageCache(Tiered(local, shared, client))
