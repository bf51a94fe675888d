"""Transducers: rows of states and events, made after each step."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from functools import cached_property
from operator import attrgetter
from types import UnionType
from typing import Any

from devs.compat.errors import missing_attribute, missing_from_module
from devs.compat.xdevs import T
from devs.compat.xdevs.models import Atomic, Component, Coupled, Port

__all__ = ["T", "Transducer", "Transducible"]
__getattr__ = missing_from_module(__name__)

Getter = Callable[[Any], Any]
Fields = dict[str, tuple[type, Getter]]
Row = dict[str, Any]


class Transducible(ABC):
    """A type of message that says which columns it has."""

    @classmethod
    @abstractmethod
    def transducer_map(cls) -> Fields:
        """Each column's type, and the function that reads it from a message."""


class Transducer(ABC):
    """Chooses what to record. A subclass stores the rows, in ``bulk_data``."""

    __getattr__ = missing_attribute
    _is_buffered = False  # true in a coordinator's run, at whose end ``_flush`` is called

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        if "transducer_id" not in kwargs:
            raise KeyError("a transducer needs the keyword transducer_id")
        self.transducer_id: str = kwargs["transducer_id"]
        self.sim_time_id: str = kwargs.get("sim_time_id", "sim_time")
        self.model_name_id: str = kwargs.get("model_name_id", "model_name")
        self.port_name_id: str = kwargs.get("port_name_id", "port_name")
        self.include_names: bool = kwargs.get("include_names", True)
        self.exhaustive: bool = kwargs.get("exhaustive", False)
        self.active = True
        self.target_components: set[Atomic] = set()
        self.target_ports: set[Port[Any]] = set()
        self.state_mapper: Fields = {
            "phase": (str, attrgetter("phase")),
            "sigma": (float, attrgetter("sigma")),
        }
        self.event_mapper: Fields = {"value": (str, str)}
        event_type = kwargs.get("event_type")
        if isinstance(event_type, type) and issubclass(event_type, Transducible):
            self.event_mapper = dict(event_type.transducer_map())
        self.supported_data_types = self.create_known_data_types_map()
        self._remove_special_numbers = False

    # These are made at their first use, since the first release's pickles lack them.

    @cached_property
    def imminent_components(self) -> list[Atomic] | None:
        """The targets that have made a transition since the last ``trigger``."""
        return None if self.exhaustive else []

    @cached_property
    def imminent_ports(self) -> list[Port[Any]] | None:
        """The target ports that have been used since the last ``trigger``."""
        return None if self.exhaustive else []

    @cached_property
    def _places(self) -> dict[Any, int]:
        """The order of exhaustive rows. That of the sets of targets would vary between runs."""
        return {}

    @abstractmethod
    def create_known_data_types_map(self) -> Collection[type]:
        """The types of field that can be stored. Others become text."""

    @abstractmethod
    def initialize(self) -> None:
        """Runs at the start of the simulation."""

    @abstractmethod
    def exit(self) -> None:
        """Runs on ``Coordinator.exit``."""

    @abstractmethod
    def bulk_data(self, sim_time: float) -> None:
        """Store this step's ``_iterate_state_inserts`` and ``_iterate_event_inserts``."""

    def add_target_component(self, component: Component, *filters: Any) -> None:
        atomics = [part for part in _tree(component) if isinstance(part, Atomic)]
        self._add_targets(self.target_components, _apply_filters(atomics, filters))

    def add_target_port(self, port: Port[Any]) -> None:
        if not isinstance(port, Port) or port.parent is None:
            raise ValueError(f"add_target_port() takes a port of a model, not {port!r}")
        self._add_targets(self.target_ports, [port])

    def add_target_ports_by_component(
        self, component: Component, component_filters: Any = None, port_filters: Any = None
    ) -> None:
        for part in _apply_filters(_tree(component), _as_filters(component_filters)):
            ports = part.in_ports + part.out_ports
            self._add_targets(self.target_ports, _apply_filters(ports, _as_filters(port_filters)))

    def filter_components(self, *filters: Any) -> None:
        self.target_components = set(_apply_filters(self.target_components, filters))

    def add_state_field(self, field_name: str, field_type: type, field_getter: Getter) -> None:
        _require_new(field_name, self._state_columns())
        self.state_mapper[field_name] = field_type, field_getter

    def add_event_field(self, field_name: str, field_type: type, field_getter: Getter) -> None:
        _require_new(field_name, self._event_columns())
        self.event_mapper[field_name] = field_type, field_getter

    def drop_state_field(self, field_name: str) -> None:
        del self.state_mapper[field_name]

    def drop_event_field(self, field_name: str) -> None:
        del self.event_mapper[field_name]

    def activate_remove_special_numbers(self) -> None:
        """Give None in place of infinity and NaN."""
        self._remove_special_numbers = True

    def pause(self) -> None:
        self.active = False

    def resume(self) -> None:
        self.active = True

    def add_imminent_model(self, component: Atomic) -> None:
        if self.active and self.imminent_components is not None:
            self.imminent_components.append(component)

    def add_imminent_port(self, port: Port[Any]) -> None:
        if self.active and self.imminent_ports is not None:
            self.imminent_ports.append(port)

    def trigger(self, sim_time: float) -> None:
        """Unless paused, store the rows and forget the imminent models and ports."""
        if self.active:
            self.bulk_data(sim_time)
            for imminent in (self.imminent_components, self.imminent_ports):
                if imminent is not None:
                    imminent.clear()

    def map_extra_fields(self, target: object, field_mapper: Fields) -> Row:
        row: Row = {}
        for name, (kind, getter) in field_mapper.items():
            value = getter(target)
            if kind not in self.supported_data_types:
                value = str(value)
            elif self._remove_special_numbers and isinstance(value, float):
                value = value if math.isfinite(value) else None
            row[name] = value
        return row

    def _iterate_state_inserts(self, sim_time: float) -> Iterator[Row]:
        for model in self._reported(self.target_components, self.imminent_components):
            row: Row = {self.sim_time_id: sim_time}
            if self.include_names:
                row[self.model_name_id] = model.name
            yield row | self.map_extra_fields(model, self.state_mapper)

    def _iterate_event_inserts(self, sim_time: float) -> Iterator[Row]:
        for port in self._reported(self.target_ports, self.imminent_ports):
            row: Row = {self.sim_time_id: sim_time}
            if self.include_names:
                row |= {self.model_name_id: port.parent.name, self.port_name_id: port.name}
            for value in port.values:
                yield row | self.map_extra_fields(value, self.event_mapper)

    def _state_columns(self) -> list[str]:
        names = [self.model_name_id] if self.include_names else []
        return [self.sim_time_id, *names, *self.state_mapper]

    def _event_columns(self) -> list[str]:
        names = [self.model_name_id, self.port_name_id] if self.include_names else []
        return [self.sim_time_id, *names, *self.event_mapper]

    def _reported(self, targets: set[T], imminent: list[T] | None) -> list[T]:
        if imminent is not None and not self.exhaustive:
            return imminent
        places = self._places
        return sorted(targets, key=lambda target: places.get(target, math.inf))

    def _add_targets(self, targets: set[T], more: Iterable[T]) -> None:
        for target in more:
            targets.add(target)
            self._places.setdefault(target, len(self._places))

    def _order_targets(self, components: list[Component]) -> None:
        """Have exhaustive rows come in the order in which a coordinator visits the models."""
        models = [part for part in components if isinstance(part, Hashable)]
        ports = [port for part in components for port in part.in_ports + part.out_ports]
        self._places = {target: place for place, target in enumerate([*models, *ports])}

    def _flush(self) -> None:  # noqa: B027
        """Runs whenever a run ends, since a program need not call ``exit``."""


def _require_new(name: str, columns: list[str]) -> None:
    if name in columns:
        raise KeyError(f"there is already a column named {name!r}")


def _tree(root: Component) -> Iterable[Component]:
    found = {id(root): root}
    pending = [root]
    while pending:
        part = pending.pop()
        for child in part.components if isinstance(part, Coupled) else ():
            if id(child) not in found:
                found[id(child)] = child
                pending.append(child)
    return found.values()


def _as_filters(filters: Any) -> Iterable[Any]:
    if filters is None:
        return ()
    return filters if isinstance(filters, list | tuple | set) else (filters,)


def _apply_filters(things: Iterable[Any], filters: Iterable[Any]) -> Iterable[Any]:
    for rule in filters:
        if isinstance(rule, str | re.Pattern):
            things = [thing for thing in things if re.match(rule, str(thing.name))]
        elif isinstance(rule, type | tuple | UnionType):
            things = [thing for thing in things if isinstance(thing, rule)]
        elif callable(rule):
            things = list(filter(rule, things))
        else:
            raise TypeError(f"a filter is a predicate, a class or a pattern, not {rule!r}")
    return things
