"""A tracer that makes a replay: the messages and states of a run, on the model's structure."""

import html
import json
import math
from collections import Counter, defaultdict
from itertools import islice
from typing import Any

from devs import Coupled, Event, Model, Port, Simulator, Tracer
from devs.files import StrPath, write_text
from devs.kernel.tracing import SENDING
from devs.pictures._notes import place_notes
from devs.pictures._saving import suffix_of
from devs.pictures.layout import LETTER, Content, lay_out
from devs.pictures.messages import delayed_into, onward
from devs.pictures.outline import (
    FOLD,
    Box,
    Link,
    Outline,
    Part,
    PictureError,
    Survey,
    check_options,
    short,
)
from devs.pictures.page import replay_page, web_file
from devs.pictures.readings import ITEMS as ITEMS  # the first release had it here
from devs.pictures.readings import LETTERS, Reader, bag_text, is_pictured
from devs.pictures.rounding import Clock
from devs.structure import depth_first
from devs.tracers import Filter

FORMATS = (".html", ".htm")
MAX_BYTES = 10_000_000
MAX_STEPS = 10_000
MAX_STARTS = 1_000  # the models whose states the first frame holds
FIELDS, FIELD_LETTERS = 4, 30  # in a box
GAUGES, GAUGE_LETTERS = 12, 60
NEXT_BYTES = len('"next event at "')


class ReplayTracer(Tracer):
    """Records a run, to be played step by step in a browser. A notebook shows it inline.

    At either limit the recording ends with the last whole step, and the run goes on.

    Parameters
    ----------
    only : Filter, optional
        Which events to record.
    states : bool, default True
        Whether to show the models' states.
    depth : int, optional
        How many levels to open, as in a `Diagram`.
    fold : int or None, default 6
        More than this many similar siblings are drawn as one, as in a `Diagram`.
    max_steps : int, default 10,000
        The most steps to record.
    max_bytes : int, default 10,000,000
        About the largest size of the recording.

    Attributes
    ----------
    cut : str or None
        If a limit has ended the recording, a sentence that says which. The page shows it too.

    Raises
    ------
    PictureError
        If an option is out of range, or the tracer is given to a second simulator.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.blocks import Network, Sink, Source
    >>> from devs.pictures import ReplayTracer
    >>> shop, replay = Network("shop", Source("door", every=2), Sink("exit")), ReplayTracer()
    >>> Simulator(shop, tracers=replay).run(until=10)
    >>> replay.steps
    5
    >>> replay.save("shop.html")
    """

    def __init__(
        self,
        *,
        only: Filter | None = None,
        states: bool = True,
        depth: int | None = None,
        fold: int | None = FOLD,
        max_steps: int = MAX_STEPS,
        max_bytes: int = MAX_BYTES,
    ) -> None:
        check_options(depth, fold)
        if only is not None and not isinstance(only, Filter):
            raise TypeError(f"only takes a Filter, such as Filter(since=100), not {only!r}")
        for name, value in (("max_steps", max_steps), ("max_bytes", max_bytes)):
            if not isinstance(value, int | float) or not value >= 1:
                raise PictureError(f"{name} must be 1 or more, not {value!r}")
        self.cut: str | None = None
        self._only, self._has_states = only or Filter(), states
        self._depth, self._fold = depth, fold
        self._max_steps, self._max_bytes = max_steps, max_bytes
        self._bytes = 0
        # A frame is [step, time, events]; an event is [model, kind, bags, next, changes].
        # The times stay numbers until the page is made, when the whole run decides their digits.
        self._frames: list[list[Any]] = []
        self._numbers: dict[Part, int] = {}
        self._paths: list[str] = []
        self._readers: defaultdict[tuple[str, ...], Reader] = defaultdict(Reader)
        self._rostered: dict[Part, tuple[Reader, float]] = {}  # each with its next event
        self._counts_from: float | None = None  # if it missed the first steps
        self._routes: dict[tuple[Link, ...], int] = {}
        self._due: dict[int, float] = {}  # by the model's id, until the recording begins

    def open(self, simulator: Simulator) -> None:
        if hasattr(self, "_survey"):
            raise PictureError("a ReplayTracer serves one simulator, once; make a new one")
        self._model: Model = simulator.model
        self._about = f"Seed {simulator.seed}, {simulator.formalism} DEVS."
        self._survey = Survey(self._model)
        if (self._depth, self._fold) != (None, FOLD):
            Outline(self._survey, self._depth, self._fold)  # refuse now, not after the run
        self._before = simulator.steps, simulator.now
        if (context := self._model._context) is not None:  # it has started already
            if simulator.steps and any(map(is_pictured, _atomics(self._model))):
                self._counts_from = simulator.now
            for model in _atomics(self._model):
                self._due[id(model)] = context.time_of(simulator._engine.times(model)[1])
            if simulator.now >= self._only.since:
                self._begin()

    def trace(self, event: Event) -> None:
        if self.cut is not None or event.time > self._only.until:
            return
        if event.kind == "start" and self._frames and event.step:
            self._survey.add(event.model, self._survey.find(event.model))
        if is_pictured(event.model):
            self._reader(event.model).count(event)
        if event.time < self._only.since:
            self._before = event.step, event.time
            if event.next_time is not None:
                self._due[id(event.model)] = event.next_time
            return
        if not self._frames:
            self._begin()
        if not self._only(event) or (event.kind == "output" and not event.values):
            return
        if event.step != self._frames[-1][0]:
            if len(self._frames) > self._max_steps:
                self._stop(f"{self._max_steps:,} steps")
                return
            self._frames.append([event.step, event.time, []])
            self._bytes += 40
            if event.time != self._frames[-2][1]:
                self._follow_rosters(event.time)
        if event.step or len(self._frames[0][2]) < MAX_STARTS:
            self._add(event)

    @property
    def steps(self) -> int:
        """How many steps it has recorded."""
        return max(len(self._frames) - 1, 0)

    @property
    def html(self) -> str:
        """The page, with all that has been recorded so far."""
        if not hasattr(self, "_survey"):
            raise PictureError("nothing was recorded: use Simulator(model, tracers=[replay])")
        try:
            outline = Outline(self._survey, self._depth, self._fold)
        except PictureError:  # the model has outgrown the options
            outline = Outline(self._survey)
        boxes = {box: number for number, box in enumerate(outline.boxes)}
        wires = {wire: number for number, wire in enumerate(outline.wires)}
        members: Counter[Box] = Counter()
        models = []
        for part, path in zip(self._numbers, self._paths, strict=True):
            box = outline.box_of[part]
            models.append([path, boxes[box], -1 if part.is_coupled else members[box]])
            members[box] += not part.is_coupled
        clock = self._clock()
        frames = [
            [step, clock.time(time), [[*it[:3], clock.next_event(it[3]), it[4]] for it in events]]
            for step, time, events in self._frames or [[*self._before, []]]
        ]
        layout = lay_out(outline, self._contents(outline, members, frames))
        data = {
            "layout": layout,
            "models": models,
            "routes": [
                list(dict.fromkeys(wires[wire] for wire in map(outline.wire, links) if wire))
                for links in self._routes
            ],
            "frames": frames,
        }
        if self._survey.delays:
            data["delays"] = delays = list(map(outline.delay_text, outline.wires))
            notes = [text.replace("delay ", "+") for text in delays]
            data["notes"] = place_notes(layout, notes, LETTER)
        about = f"{self.steps:,} steps, from time {frames[0][1]} to {frames[-1][1]}."
        if self._counts_from is not None:
            about += f" The ports count from time {clock.time(self._counts_from)}."
        return replay_page(
            f"Replay of {self._survey.root.name}",
            " ".join(filter(None, [about, self._about, self.cut])),
            data,
            web_file(__package__, "structure.js"),
            web_file(__package__, "structure.css"),
        )

    def save(self, path: StrPath, *, overwrite: bool = False) -> None:
        """Write the replay as one HTML file, which loads nothing else.

        Parameters
        ----------
        path : str or path-like
            It must end in .html or .htm.
        overwrite : bool, default False
            Whether an existing file may be replaced.

        Raises
        ------
        PictureError
            If the suffix is another, or nothing was recorded.
        FileExistsError
            If the file exists, and may not be replaced.
        """
        suffix_of(path, FORMATS)
        write_text(path, self.html, overwrite=overwrite)

    def __repr__(self) -> str:
        return f"<ReplayTracer of {self.steps:,} steps{', cut' if self.cut else ''}>"

    def _repr_html_(self) -> str | None:
        if not hasattr(self, "_survey"):
            return None
        return (
            '<iframe sandbox="allow-scripts" style="width: 100%; height: 640px; border: 0" '
            f'srcdoc="{html.escape(self.html)}"></iframe>'
        )

    def _begin(self) -> None:
        """Open the first frame. If the run began earlier, it has the states as they are now."""
        step, time = self._before
        self._frames.append([step, time, []])
        if not self._due:
            return
        self._survey.add(self._model, self._survey.root)
        picked = (model for model in _atomics(self._model) if self._only.picks(model._names()))
        for model in islice(picked, MAX_STARTS):
            due = self._due.get(id(model), math.inf)
            self._add(Event(step, time, "start", model, {}, None, due))
        self._due.clear()

    def _add(self, event: Event) -> None:
        if self.cut is not None:
            return
        part = self._survey.find(event.model)
        if part not in self._numbers:
            self._numbers[part] = len(self._numbers)
            names = event.model._names()
            self._paths.append(short(".".join(names[1:] or names), LETTERS))
            self._bytes += _size(self._paths[-1]) + 15
        is_sent = event.kind in SENDING
        bags = [
            [short(port.name), bag_text(bag), is_sent and self._route(port, event.kind)]
            for port, bag in event.values.items()
        ]
        changes = []
        if event.next_time is not None and self._has_states:
            reader = self._reader(event.model)
            changes = reader.changes(event.model, event.time)
            if reader.rostered:
                self._rostered[part] = reader, event.next_time
        elif event.kind == "remove":
            self._rostered.pop(part, None)
        self._append([self._numbers[part], event.kind, bags, event.next_time, changes])

    def _follow_rosters(self, time: float) -> None:
        for part, (reader, due) in self._rostered.items():
            if self.cut is None and (changes := reader.roster_changes(time)):
                self._append([self._numbers[part], "roster", [], due, changes])

    def _append(self, entry: list[Any]) -> None:
        self._bytes += _size(entry) + (0 if entry[3] in (None, math.inf) else NEXT_BYTES)
        if self._bytes <= self._max_bytes:
            self._frames[-1][2].append(entry)
            return
        if len(self._frames) > 1:
            self._frames.pop()  # half a step would mislead
        self._stop(f"{self._max_bytes:,.0f} bytes")

    def _reader(self, model: Model) -> Reader:
        return self._readers[tuple(model._names())]

    def _clock(self) -> Clock:
        return Clock(time for _, time, _ in self._frames)

    def _route(self, port: Port, kind: str) -> int:
        """Return the index of the current route from ``port``, registering it if it is new.

        That of an arrival begins with the coupling that it comes off, if only one can be meant.
        """
        end = self._survey.end
        passed = list(onward(port))
        if kind == "arrival" and len(into := delayed_into(port)) == 1:
            passed = into + passed
        links = tuple((*end(source), *end(target)) for source, target, _ in passed)
        if links not in self._routes:
            self._routes[links] = len(self._routes)
            self._survey.links.update(dict.fromkeys(links, False))
            delays = zip(links, (coupling.delay for coupling in passed), strict=True)
            self._survey.delays.update((link, delay) for link, delay in delays if delay)
            self._bytes += 3 + 5 * len(links)
        return self._routes[links]

    def _stop(self, limit: str) -> None:
        time = self._clock().time(self._frames[-1][1])
        self.cut = f"The replay stops at time {time}, at its limit of {limit}; the run went on."

    def _contents(
        self, outline: Outline, members: Counter[Box], frames: list[list[Any]]
    ) -> dict[Box, Content]:
        """Room in each box for its gauges, counts and first few fields, and its next event."""
        fields: Counter[Box] = Counter()
        letters: Counter[Box] = Counter()
        digits: Counter[Box] = Counter()
        gauges: defaultdict[Box, set[str]] = defaultdict(set)
        boxes = [outline.box_of[part] for part in self._numbers]
        for _, _, events in frames:
            for number, _, _, due, changes in events:
                box = boxes[number]
                lengths = [len(f"{it[0]} = {it[1]}") for it in changes if it[1] and len(it) == 2]
                fields[box] = max(fields[box], len(lengths))
                longest = max([len(due or ""), *lengths])
                letters[box] = max(letters[box], min(longest, FIELD_LETTERS))
                for key, text, *look in changes:
                    if look[:1] == ["gauge"]:
                        gauges[box].add(key)
                        letters[box] = max(letters[box], min(len(text), GAUGE_LETTERS))
                    elif look[:1] == ["count"]:
                        digits[box] = max(digits[box], len(look[2]))
        contents = {}
        for box, count in (+members).items():
            is_many = bool(box.hidden) or len(box.parts) > 1
            drawn = min(len(gauges[box]), GAUGES)
            lines = 2 * drawn + min(fields[box], FIELDS) + 1 + is_many
            contents[box] = Content(lines, letters[box], count * is_many, drawn, digits[box])
        return contents


def _atomics(root: Model) -> list[Model]:
    return [model for model in depth_first(root) if not isinstance(model, Coupled)]


def _size(data: object) -> int:
    """The bytes that it takes in the page."""
    text = json.dumps(data, separators=(",", ":"))
    return len(text) + 5 * text.count("<") + 1
