"""Registries that make things by name, and models from JSON."""

from collections.abc import Callable
from typing import Any, ClassVar

from devs.compat.errors import missing_from_module, not_offered
from devs.compat.xdevs import _plugins
from devs.compat.xdevs._files import expect, read_json
from devs.compat.xdevs.abc import DelayedOutput, InputHandler, OutputHandler, Transducer
from devs.compat.xdevs.models import Atomic, Component, Coupled, Port
from devs.files import StrPath

__all__ = [
    "Atomic",
    "Component",
    "Components",
    "Coupled",
    "DelayedOutput",
    "DelayedOutputs",
    "InputHandler",
    "InputHandlers",
    "OutputHandler",
    "OutputHandlers",
    "Port",
    "Transducer",
    "Transducers",
    "Wrappers",
]
__getattr__ = missing_from_module(__name__)

Plugin = Callable[..., Any]


class _Registry:
    _kind: ClassVar[str]
    _plugins: ClassVar[dict[str, Plugin]]
    # Names that xdevs knows, with advice. They are free for the user's own plugins.
    _refused: ClassVar[dict[str, str]] = {}

    @classmethod
    def add_plugin(cls, name: str, plugin: Plugin) -> None:
        if name in cls._plugins:
            raise ValueError(f"there is already a {cls._kind} named {name!r}")
        cls._plugins[name] = plugin

    @classmethod
    def _find(cls, name: str) -> Plugin:
        if name in cls._plugins:
            return cls._plugins[name]
        if name in cls._refused:
            raise not_offered(f"the {cls._kind} {name!r}", cls._refused[name])
        raise ValueError(
            f"no {cls._kind} is named {name!r}; there are: {', '.join(cls._plugins) or 'none'}. "
            f"Add your own with {cls.__name__}.add_plugin(name, cls)"
        )


class Transducers(_Registry):
    _kind = "transducer"
    _plugins: ClassVar[dict[str, Plugin]] = {"csv": _plugins.CSVTransducer}
    _refused = dict.fromkeys(
        ("sql", "elasticsearch"), "use 'csv' and load the files, or subclass Transducer"
    )

    @classmethod
    def create_transducer(cls, name: str, /, *args: Any, **kwargs: Any) -> Any:
        return cls._find(name)(*args, **kwargs)


class InputHandlers(_Registry):
    _kind = "input handler"
    _plugins: ClassVar[dict[str, Plugin]] = {
        "csv": _plugins.CSVInputHandler,
        "function": _plugins.FunctionInputHandler,
    }
    _refused = dict.fromkeys(("tcp", "mqtt"), "run your own client in a 'function' handler")

    @classmethod
    def create_input_handler(cls, name: str, /, *args: Any, **kwargs: Any) -> Any:
        return cls._find(name)(*args, **kwargs)


class OutputHandlers(_Registry):
    _kind = "output handler"
    _plugins: ClassVar[dict[str, Plugin]] = {"csv": _plugins.CSVOutputHandler}
    _refused = dict.fromkeys(("tcp", "mqtt"), "run your own client in a subclass of OutputHandler")

    @classmethod
    def create_output_handler(cls, name: str, /, *args: Any, **kwargs: Any) -> Any:
        return cls._find(name)(*args, **kwargs)


class Wrappers(_Registry):
    _kind = "wrapper"
    _plugins: ClassVar[dict[str, Plugin]] = {}
    _refused = dict.fromkeys(
        ["pypdevs"], "add models of both styles to a devs.Coupled, through devs.compat.native()"
    )

    @classmethod
    def create_wrapper(cls, name: str, /, *args: Any, **kwargs: Any) -> Any:
        return cls._find(name)(*args, **kwargs)


class DelayedOutputs(_Registry):
    _kind = "delay"
    _plugins: ClassVar[dict[str, Plugin]] = {
        "hybrid": _plugins.HybridOutput,
        "inertial": _plugins.InertialOutput,
        "transport": _plugins.TransportOutput,
    }

    @classmethod
    def create_delayed_output(cls, delay_id: str, cell_id: Any, serve: bool = False) -> Any:
        return cls._find(delay_id)(cell_id, serve)


class Components(_Registry):
    _kind = "component"
    _plugins: ClassVar[dict[str, Plugin]] = {}
    _refused = dict.fromkeys(
        ("ef", "efp", "generator", "gpt", "processor", "transducer"),
        "it is an example of xdevs; register a class of your own with Components.add_plugin",
    )

    @classmethod
    def create_component(cls, component_id: str, /, *args: Any, **kwargs: Any) -> Any:
        return cls._find(component_id)(*args, **kwargs)

    @classmethod
    def from_json(cls, file_path: StrPath) -> Any:
        """The model that a file describes. Its one top key names the root."""
        data = read_json(file_path)
        if len(data) != 1:
            raise ValueError(f"{file_path} must have one top key, the root, not {len(data)}")
        [(name, node)] = data.items()
        return cls._build(name, node, f"{file_path}: {name}")

    @classmethod
    def _build(cls, name: str, node: Any, where: str) -> Any:
        if "component_id" in expect(node, dict, where):
            kind = expect(node["component_id"], str, f"{where}: component_id")
            args = expect(node.get("args", []), list, f"{where}: args")
            kwargs = expect(node.get("kwargs", {}), dict, f"{where}: kwargs")
            try:
                return cls.create_component(kind, *args, **{**kwargs, "name": name})
            except Exception as error:
                error.add_note(f"in {where}")
                raise
        if "components" not in node:
            raise ValueError(f"{where} needs a component_id, or components")
        model, children = Coupled(name), {}
        for key, child in expect(node["components"], dict, f"{where}: components").items():
            children[key] = cls._build(key, child, f"{where}.{key}")
            model.add_component(children[key])
        couplings = expect(node.get("couplings", []), list, f"{where}: couplings")
        for number, coupling in enumerate(couplings, 1):
            try:
                _couple(model, children, expect(coupling, dict, "it"))
            except ValueError as error:
                raise ValueError(f"{where}, coupling {number}: {error}") from None
        return model


def _couple(model: Coupled, children: dict[str, Component], coupling: dict[str, Any]) -> None:
    source, target = (_child_port(children, coupling, end) for end in ("From", "To"))
    if source is None:
        if target is None:
            raise ValueError("it needs a componentFrom or a componentTo")
        if coupling["portFrom"] not in model.input:
            model.add_in_port(Port(target.p_type, coupling["portFrom"]))
        source = model.input[coupling["portFrom"]]
    elif target is None:
        if coupling["portTo"] not in model.output:
            model.add_out_port(Port(source.p_type, coupling["portTo"]))
        target = model.output[coupling["portTo"]]
    assert target is not None
    model.add_coupling(source, target)


def _child_port(
    children: dict[str, Component], coupling: dict[str, Any], end: str
) -> Port[Any] | None:
    """The port at one end; None if that is the enclosing model's."""
    name = expect(coupling.get(f"port{end}") or None, str, f"port{end}")
    if (key := coupling.get(f"component{end}")) is None:
        return None
    if expect(key, str, f"component{end}") not in children:
        raise ValueError(f"no component is named {key!r}")
    ports, side = (children[key].output, "out") if end == "From" else (children[key].input, "in")
    if name not in ports:
        raise ValueError(f"{key} has no {side}put port named {name!r}")
    return ports[name]
