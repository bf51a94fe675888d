from collections.abc import Callable
from typing import Any

from devs.blocks._block import Block

class Stay: ...
class Agenda: ...

class Line:
    def __init__(self, block: Block, discipline: str | Callable[..., Any]) -> None: ...
