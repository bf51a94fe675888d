"""What a picture of a model shows: boxes and wires, with arrays of similar parts folded."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from devs import Coupled, InPort, Model, Port
from devs.structure import couplings, ports
from devs.tracers.showing import printable

FOLD = 6  # more similar models than this are drawn as one array
CROWD = 24  # above this many boxes or ports side by side, group by class alone
BOXES, LEVELS = 60, 5  # by default, levels are opened while they stay within these
MAX_BOXES, MAX_LEVELS = 500, 50
MAX_NAME = 40

_NUMBER = re.compile(r"\d+")


class PictureError(ValueError):
    """A picture cannot be made as asked. The message says what to change."""


@dataclass(eq=False, slots=True)
class Part:
    """A model, by its name: every port and child that it has been seen to have."""

    name: str
    kind: str
    is_coupled: bool
    ports: dict[str, bool] = field(default_factory=dict)  # whether each is an input
    children: dict[str, Part] = field(default_factory=dict)


Link = tuple[Part, str, Part, str]


class Survey:
    """A model's structure as plain data. It only grows: removed parts are kept."""

    def __init__(self, model: Model) -> None:
        if not isinstance(model, Model):
            raise TypeError(f"a picture takes an Atomic or Coupled instance, not {model!r}")
        model._require_made()
        self.root = Part(model.name, _kind(model), isinstance(model, Coupled))
        self.links: dict[Link, bool] = {}  # whether each has a transform
        self.delays: dict[Link, float] = {}  # of those that have one
        self.add(model, self.root)

    def add(self, model: Model, part: Part) -> None:
        """Take in the model as it is now, with all inside it."""
        pending = [(model, part)]
        while pending:
            model, part = pending.pop()
            part.ports.update((port.name, isinstance(port, InPort)) for port in ports(model))
            if not isinstance(model, Coupled):
                continue
            parts = {id(model): part}
            for child in model.children:
                parts[id(child)] = inner = self.child(part, child)
                pending.append((child, inner))
            for coupling in couplings(model):
                source, target, transform = coupling
                link = parts[id(source.owner)], source.name, parts[id(target.owner)], target.name
                self.links[link] = transform is not None
                if coupling.delay:
                    self.delays[link] = coupling.delay

    def child(self, holder: Part, model: Model) -> Part:
        if (part := holder.children.get(model.name)) is None:
            part = holder.children[model.name] = Part(model.name, _kind(model), False)
        part.is_coupled |= isinstance(model, Coupled)
        return part

    def find(self, model: Model) -> Part:
        """The part for a model below the root, which may be new."""
        line = []
        while model._parent_model is not None:
            line.append(model)
            model = model._parent_model
        part = self.root
        for model in reversed(line):
            part = self.child(part, model)
        return part

    def end(self, port: Port) -> tuple[Part, str]:
        part = self.find(port.owner)
        part.ports[port.name] = isinstance(port, InPort)
        return part, port.name


def _kind(model: Model) -> str:
    """The name of its class; for an adapter, that of the model that it ``_stands_for``."""
    return type(getattr(model, "_stands_for", model)).__name__


@dataclass(eq=False)
class Pin:
    """A port of a box, or an array of them."""

    box: Box
    label: str
    is_input: bool


@dataclass(eq=False)
class Box:
    """A model, or an array of ``count`` similar ones. Only an open box has ``children``."""

    label: str
    kind: str
    count: int
    parts: list[Part]
    pins: list[Pin] = field(default_factory=list)
    children: list[Box] = field(default_factory=list)
    hidden: int = 0  # the atomic models inside a closed box

    @property
    def caption(self) -> str:
        """The text shown below the name."""
        text = (
            self.kind if self.count == 1 else f"{self.count:,} \N{MULTIPLICATION SIGN} {self.kind}"
        )
        if self.hidden:
            text += f", {self.hidden:,} atomic model{'s' if self.hidden > 1 else ''} inside"
        return text

    def side(self, is_input: bool) -> list[Pin]:
        return [pin for pin in self.pins if pin.is_input == is_input]


class Wire(NamedTuple):
    source: Pin
    target: Pin


class Outline:
    """The boxes and wires of a survey.

    ``wires`` counts the couplings that each wire stands for. ``box_of`` has every part: one
    inside a closed box belongs to that box.
    """

    def __init__(self, survey: Survey, depth: int | None = None, fold: int | None = FOLD) -> None:
        check_options(depth, fold)
        self._fold = fold
        self.root = Box(short(survey.root.name), short(survey.root.kind), 1, [survey.root])
        self.boxes = [self.root]
        self._open(depth)
        self.box_of: dict[Part, Box] = {}
        self._pins: dict[tuple[Box, str, bool], Pin] = {}
        self._shown = {part for box in self.boxes for part in box.parts}
        for box in self.boxes:
            self._add_pins(box)
            self.box_of.update(dict.fromkeys(box.parts, box))
            if not box.children:
                for part in _descendants(box.parts):
                    self.box_of[part] = box
                    box.hidden += not part.is_coupled
        self.wires: Counter[Wire] = Counter()
        self.transformed: set[Wire] = set()
        self.delays: dict[Wire, set[float]] = {}  # those of its couplings, 0 included
        for link, transforms in survey.links.items():
            if wire := self.wire(link):
                self.wires[wire] += 1
                self.delays.setdefault(wire, set()).add(survey.delays.get(link, 0.0))
                if transforms:
                    self.transformed.add(wire)

    def wire(self, link: Link) -> Wire | None:
        """The wire that stands for a coupling; None inside a closed box."""
        source, output, target, entry = link
        if source not in self._shown or target not in self._shown:
            return None
        return Wire(
            self._pins[self.box_of[source], output, source.ports[output]],
            self._pins[self.box_of[target], entry, target.ports[entry]],
        )

    def delay_text(self, wire: Wire) -> str:
        """Such as "delay 2" or "delay 1 to 5"; empty if none of the wire's couplings has one."""
        least, most = (f"{end(self.delays[wire]):.4g}" for end in (min, max))
        return "" if most == "0" else f"delay {most if least == most else f'{least} to {most}'}"

    def notes(self, wire: Wire) -> list[str]:
        """What a diagram writes beside a wire: how many couplings it is, and their delay."""
        times = f"\N{MULTIPLICATION SIGN}{self.wires[wire]:,}" if self.wires[wire] > 1 else ""
        return [note for note in (times, self.delay_text(wire)) if note]

    def _open(self, depth: int | None) -> None:
        level = [self.root]
        for number in range(LEVELS if depth is None else depth):
            inner = [self._boxes_in(box) for box in level]
            total = len(self.boxes) + sum(map(len, inner))
            if total == len(self.boxes) or (depth is None and number and total > BOXES):
                return
            if total > MAX_BOXES or number == MAX_LEVELS:
                raise PictureError(
                    f"a picture has {MAX_BOXES} boxes and {MAX_LEVELS} levels at most, and this "
                    f"one needs {total:,} boxes by level {number + 1}; lower depth or fold, "
                    "or draw one part of the model"
                )
            for box, children in zip(level, inner, strict=True):
                box.children = children
            level = [child for children in inner for child in children]
            self.boxes += level

    def _boxes_in(self, box: Box) -> list[Box]:
        """Return the boxes inside ``box``. For an array, its members' children are merged."""
        named: dict[tuple[str, str], list[Part]] = {}
        for part in box.parts:
            for child in part.children.values():
                named.setdefault((child.name, child.kind), []).append(child)
        boxes = []
        for group in self._groups(list(named)):
            kinds = {kind for _, kind in group}
            kind = short(group[0][1]) if len(kinds) == 1 else "various"
            parts = [part for key in group for part in named[key]]
            boxes.append(Box(_group_label(group), kind, len(group), parts))
        return boxes

    def _add_pins(self, box: Box) -> None:
        every = dict.fromkeys(port for part in box.parts for port in part.ports.items())
        for is_input in (True, False):
            for group in self._groups([(name, "") for name, side in every if side == is_input]):
                box.pins.append(pin := Pin(box, _group_label(group), is_input))
                self._pins.update(((box, name, is_input), pin) for name, _ in group)
        if len(box.pins) > MAX_BOXES:
            raise PictureError(f"{box.label} has over {MAX_BOXES} ports to draw; lower fold")

    def _groups(self, items: list[tuple[str, str]]) -> list[list[tuple[str, str]]]:
        """Group (name, class) pairs by class and by name, ignoring digits.

        If that gives more than ``CROWD`` groups, group by class alone. If there are still too
        many to draw, make one group.
        """
        if self._fold is None:
            return [[item] for item in items]
        groups = _gather([[item] for item in items], self._fold, by_name=True)
        if len(groups) > max(CROWD, self._fold):
            groups = _gather(groups, self._fold, by_name=False)
        return [items] if len(groups) > max(MAX_BOXES // 2, self._fold) else groups


def check_options(depth: int | None, fold: int | None) -> None:
    for name, value, least in (("depth", depth, 0), ("fold", fold, 1)):
        if value is not None and (type(value) is not int or value < least):
            raise PictureError(f"{name} must be a whole number from {least}, or None: {value!r}")


def short(text: str, length: int = MAX_NAME) -> str:
    """Shorten text to one line by cutting its middle, since names may differ at either end."""
    text = printable(text)
    if len(text) <= length:
        return text
    return f"{text[: length - length // 3 - 1]}…{text[-(length // 3) :]}"


def _gather(
    groups: list[list[tuple[str, str]]], fold: int, *, by_name: bool
) -> list[list[tuple[str, str]]]:
    keys = [(_NUMBER.sub("0", name) if by_name else "", kind) for (name, kind), *_ in groups]
    sizes = Counter(keys)
    merged: dict[object, list[tuple[str, str]]] = {}
    for place, (key, group) in enumerate(zip(keys, groups, strict=True)):
        merged.setdefault(key if sizes[key] > fold else place, []).extend(group)
    return list(merged.values())


def _group_label(group: list[tuple[str, str]]) -> str:
    if len(group) == 1:
        return short(group[0][0])
    return f"{short(group[0][0], MAX_NAME // 2)} … {short(group[-1][0], MAX_NAME // 2)}"


def _descendants(parts: Iterable[Part]) -> Iterator[Part]:
    pending = list(parts)
    while pending:
        children = pending.pop().children.values()
        yield from children
        pending += children
