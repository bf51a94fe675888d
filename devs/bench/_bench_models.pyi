from collections.abc import Iterator

from devs import CompiledAtomic, InPort, OutPort

class Stone(CompiledAtomic):
    inp: InPort
    out: OutPort

class Hold(CompiledAtomic):
    def __init__(self, name: str, delays: Iterator[float]) -> None: ...

class Link(Hold):
    inp: InPort
    out: OutPort
    received: int

class Source(Hold):
    out: OutPort

class Server(CompiledAtomic):
    inp: InPort
    out: OutPort
    def __init__(self, name: str, delays: Iterator[float]) -> None: ...

class Sink(CompiledAtomic):
    inp: InPort
    received: int
