"""Tracers that write or keep what happens in a run, and snapshots of a model's state."""

from devs.tracers.entries import KINDS, Entry, EntryTracer, Filter, MemoryTracer
from devs.tracers.formats import CsvTracer, JsonLinesTracer, TextTracer
from devs.tracers.showing import show, to_json
from devs.tracers.snapshots import plain, public_fields, snapshot
from devs.tracers.waves import VcdTracer

__all__ = [
    "KINDS",
    "CsvTracer",
    "Entry",
    "EntryTracer",
    "Filter",
    "JsonLinesTracer",
    "MemoryTracer",
    "TextTracer",
    "VcdTracer",
    "plain",
    "public_fields",
    "show",
    "snapshot",
    "to_json",
]
