"""The user's caches, which outlive a run unless what they hold is no longer right."""

from types import FunctionType
from typing import Any, NamedTuple

from devs.experiment._shared import SharedState
from devs.model._uses import uses
from devs.storage import _files, _inputs
from devs.storage._caches import CACHED, entries
from devs.storage._origin import is_users
from devs.storage._survey import Survey
from devs.storage.fingerprint import fingerprint

_REMEMBERED = 256
_FEW = 16  # Beyond so many entries, new ones are looked at only when their number has doubled.


class _Seen(NamedTuple):
    cache: Any
    first_entries: dict[Any, Any]
    stamp: object


_seen: dict[int, _Seen] = {}


def refresh_caches(survey: Survey) -> None:
    """Empty each cache whose function differs from what it was in the last experiment."""
    caches = _caches(survey)
    inputs = caches and (_inputs.environment(survey), _file_stamps(survey))
    for cache, function in caches:
        stamp = fingerprint(function), inputs
        first = dict(cache) if isinstance(cache, dict) else {}
        seen = _seen.pop(id(cache), _Seen(cache, first, stamp))
        if seen.stamp != stamp and isinstance(cache, dict):
            cache.clear()
            cache.update(seen.first_entries)
        elif seen.stamp != stamp:
            cache.cache_clear()
        _seen[id(cache)] = seen._replace(stamp=stamp)
        if len(_seen) > _REMEMBERED:
            del _seen[next(iter(_seen))]


class CachedValues:
    """Notices that runs change a value in a cache, or the data from which such values are made."""

    def __init__(self, survey: Survey) -> None:
        found = _caches(survey)
        self._sources = SharedState(Survey(*(code for _, code in found)))
        self._caches: list[tuple[Any, Any]] = [
            (cache, dict(cache) if isinstance(cache, dict) else entries(cache))
            for cache, _ in found
        ]
        self._size = self._count()
        self._state: SharedState | None = None

    def changed(self) -> bool:
        if not self._caches:
            return False
        if self._sources.changed() or (self._state is not None and self._state.changed()):
            return True
        if (size := self._count()) > self._size * (1 + (self._size > _FEW)):
            values = [
                list(cache.values()) if isinstance(cache, dict) else entries(cache)
                for cache, _ in self._caches
            ]
            self._size, self._state = size, SharedState(Survey(values))
        return False

    def reset(self) -> None:
        """Drop the entries that the runs have added."""
        self._state = None
        for cache, first in self._caches:
            if isinstance(cache, dict):
                cache.clear()
                cache.update(first)
            elif cache.cache_info().currsize != len(first):
                cache.cache_clear()

    def _count(self) -> int:
        return sum(
            len(cache) if isinstance(cache, dict) else cache.cache_info().currsize
            for cache, _ in self._caches
        )


def _caches(survey: Survey) -> list[tuple[Any, object]]:
    """Each ``functools`` cache and each memo, with the code that fills it."""
    found = [value for value, _ in survey.objects.values() if callable(value)]
    caches: list[tuple[Any, object]] = [
        (each, each.__wrapped__)
        for each in found
        if type(each) is CACHED and is_users(each.__module__)
    ]
    for place in survey.places.values():
        if place.name in survey.uses.memos and survey.outlives(place.name, memo := place.get()):
            functions = (each for each in found if isinstance(each, FunctionType))
            caches.append((memo, [f for f in functions if place.name in uses(f.__code__).memos]))
    return caches


def _file_stamps(survey: Survey) -> object:
    paths = [] if _inputs.may_write(survey) else survey.named_files()
    return list(map(_files.stamp, paths))
