from collections.abc import Callable
from types import CodeType
from typing import Any, final

from devs.kernel._methods import Native

KNOWN: dict[str, int]
PARAMETER_LIMIT: int
OPERATIONS: object

@final
class BoundRoutine(Native):
    @property
    def function(self) -> Any: ...
    @property
    def translation(self) -> Any: ...
    def causes(self) -> list[tuple[Any, object]]: ...

@final
class Program:
    def __init__(self, translations: dict[CodeType, tuple[Any, int]], table: object) -> None: ...
    @property
    def routines(self) -> dict[object, BoundRoutine]: ...
    def native(self, function: Callable[..., object], kind: type, count: int) -> Native | None: ...
