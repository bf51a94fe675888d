from collections.abc import Iterable
from typing import final

@final
class Methods: ...

def require_cpdef(kinds: Iterable[type]) -> None: ...
