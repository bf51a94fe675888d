"""Transducers, the registries, and models from JSON."""

import csv
import json
import re
from dataclasses import dataclass

import pytest

from devs.compat import NotOfferedError


def line(x):
    a, b = x.Script("a", (1, ["one", "two"]), (1.5, ["a,b"])), x.Script("b")
    idle, inner = x.Script("idle"), x.box("inner", b, links=[(None, b)])
    return x.box("top", a, idle, inner, links=[(a, inner)]), a, b


def names(things):
    return sorted(thing.name for thing in things)


def test_csv_files_are_those_of_xdevs(real, ours, tmp_path):
    files = []
    for x, folder in [(real, tmp_path / "real"), (ours, tmp_path / "ours")]:
        top, _, _ = line(x)
        options = {"output_dir": str(folder), "delimiter": ";"}
        both = x.Transducers.create_transducer("csv", transducer_id="both", **options)
        both.add_target_component(top)
        both.add_target_ports_by_component(top)
        both.add_state_field("bags", int, lambda model: len(model.bags))
        some = x.Transducers.create_transducer(
            "csv", transducer_id="some", include_names=False, sim_time_id="t", **options
        )
        some.add_target_component(top, "a")
        some.drop_state_field("phase")
        coordinator = x.start(top, both, some)
        coordinator.simulate()
        coordinator.exit()
        files.append({file.name: file.read_bytes() for file in folder.iterdir()})
    assert files[0] == files[1]
    assert sorted(files[1]) == ["both_events.csv", "both_states.csv", "some_states.csv"]
    assert files[1]["some_states.csv"] == b"t;sigma\r\n1;1.5\r\n2.5;inf\r\n"


def test_csv_is_whole_without_exit_and_holds_no_formulas(ours, tmp_path):
    model = ours.Script("a", (1, ["=1+1", -2, *range(2500)]))
    file = ours.Transducers.create_transducer("csv", transducer_id="t", output_dir=tmp_path)
    file.add_target_port(model.out)
    ours.start(ours.box("top", model), file).simulate()
    rows = csv.DictReader((tmp_path / "t_events.csv").read_text().splitlines())
    assert [row["value"] for row in rows] == ["'=1+1", "-2", *map(str, range(2500))]


def test_exhaustive_has_every_target_in_every_step(x):
    top, _, _ = line(x)
    rows = x.Rows(exhaustive=True, model_name_id="who")
    rows.add_target_component(top)
    x.start(top, rows).simulate()
    found = sorted((row["sim_time"], row["who"]) for row in rows.states)
    assert found == [(time, name) for time in (1, 2.5) for name in ("a", "b", "idle")]


def test_exit_reaches_the_models_before_the_transducers(x):
    top, a, _ = line(x)
    rows = x.Rows()
    rows.exit = lambda: a.log.append("transducer")
    x.start(top, rows).exit()
    assert a.log[-2:] == [("exit", "a"), "transducer"]


def test_filters(x):
    top, a, b = line(x)
    rows = x.Rows()
    rows.add_target_component(top, x.Script, "[ab]|dle")
    assert rows.target_components == {a, b}
    rows.filter_components(lambda model: model.parent is top)
    assert rows.target_components == {a}
    rows.add_target_ports_by_component(top, [x.Coupled, "in"], "o")
    assert [(port.parent.name, port.name) for port in rows.target_ports] == [("inner", "out")]
    with pytest.raises(TypeError):
        rows.add_target_component(top, 3)


def test_fields(x):
    @dataclass
    class Job(x.Transducible):
        size: int

        @classmethod
        def transducer_map(cls):
            return {"size": (int, lambda job: job.size), "gone": (int, id)}

    model = x.Script("a", (1, [Job(3)]))
    rows = x.Rows(event_type=Job, port_name_id="port")
    rows.add_target_port(model.out)
    rows.add_target_component(model)
    rows.drop_event_field("gone")
    rows.add_event_field("listed", list, lambda job: [job.size])
    rows.activate_remove_special_numbers()
    for taken in ("size", "sim_time", "port"):
        with pytest.raises(KeyError):
            rows.add_event_field(taken, str, str)
    x.start(x.box("top", model), rows).simulate()
    start = {"sim_time": 1, "model_name": "a"}
    assert rows.events == [{**start, "port": "out", "size": 3, "listed": "[3]"}]
    assert rows.states == [{**start, "phase": "passive", "sigma": None}]


@pytest.fixture
def plugin(request):
    """A name that no other test registers."""
    return request.node.name


def test_registries(x, plugin):
    for registry, create in [
        (x.Transducers, x.Transducers.create_transducer),
        (x.Components, x.Components.create_component),
        (x.InputHandlers, x.InputHandlers.create_input_handler),
        (x.OutputHandlers, x.OutputHandlers.create_output_handler),
        (x.Wrappers, x.Wrappers.create_wrapper),
    ]:
        with pytest.raises(ValueError):
            create(plugin)
        registry.add_plugin(plugin, lambda *args, **kwargs: (args, kwargs))
        assert create(plugin, 1, key=2) == ((1,), {"key": 2})
        with pytest.raises(ValueError):
            registry.add_plugin(plugin, dict)


def test_what_needs_a_network_or_database_is_refused_by_name(ours):
    for create, refused in [
        (ours.Transducers.create_transducer, ["sql", "elasticsearch"]),
        (ours.InputHandlers.create_input_handler, ["tcp", "mqtt"]),
        (ours.OutputHandlers.create_output_handler, ["tcp", "mqtt"]),
        (ours.Wrappers.create_wrapper, ["pypdevs"]),
        (ours.Components.create_component, ["gpt"]),
    ]:
        for name in refused:
            with pytest.raises(NotOfferedError, match=f"'{name}': "):
                create(name)


def described(x, kind):
    x.Components.add_plugin(kind, lambda *plan, name, tag=None: x.Script(name + (tag or ""), *plan))
    inner = {
        "components": {"b": {"component_id": kind, "kwargs": {"tag": "é"}}},
        "couplings": [{"portFrom": "made", "componentTo": "b", "portTo": "in"}],
    }
    return {
        "components": {"a": {"component_id": kind, "args": [[2, ["hi"]]]}, "inner": inner},
        "couplings": [
            {"componentFrom": "a", "portFrom": "out", "componentTo": "inner", "portTo": "made"}
        ],
    }


def test_a_model_from_json(x, plugin, tmp_path):
    (path := tmp_path / "model.json").write_text(json.dumps({"top": described(x, plugin)}))
    top = x.Components.from_json(str(path))
    x.start(top).simulate()
    [b] = top.components[1].components
    assert (top.name, names(top.components)) == ("top", ["a", "inner"])
    assert (b.name, b.bags) == ("bé", [(2, ["hi"])])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_json_as_saved_by_any_editor_and_with_an_output(ours, plugin, tmp_path, encoding):
    node = described(ours, plugin)
    node["couplings"].append({"componentFrom": "a", "portFrom": "out", "portTo": "exit"})
    text = json.dumps({"top": node}, ensure_ascii=False, indent=1)
    (path := tmp_path / "model.json").write_text(text, encoding, newline="\r\n")
    top = ours.Components.from_json(path)
    a, inner = top.components
    assert (list(top.eoc[a.out]), names(inner.components)) == ([top.output["exit"]], ["bé"])


def coupling(**keys):
    empty = {"components": {}}
    return json.dumps({"top": {"components": {"a": empty}, "couplings": [keys]}})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "is not JSON"),
        ("[]", "must be an object"),
        ("[" * 100_000, "nested too deeply"),
        ('{"a": {}, "b": {}}', "one top key"),
        ('{"top": {}}', "top needs a component_id, or components"),
        ('{"top": {"components": {"a": 3}}}', "top.a must be an object, and is 3"),
        ('{"top": {"component_id": "unheard of"}}', "no component is named 'unheard of'"),
        (coupling(portFrom="p", portTo="q"), "coupling 1: it needs a componentFrom"),
        (coupling(portFrom="p", componentTo="z", portTo="q"), "no component is named 'z'"),
        (coupling(portFrom="p", componentTo="a", portTo="q"), "a has no input port named 'q'"),
        (coupling(componentTo="a"), "portFrom must be text, and is missing"),
    ],
    ids=range(11),
)
def test_bad_json_is_reported(ours, tmp_path, text, words):
    (path := tmp_path / "model.json").write_text(text)
    with pytest.raises(ValueError, match=re.escape(words)):
        ours.Components.from_json(path)


def test_by_hand_without_a_coordinator(x, tmp_path):
    lamp = x.Script("lamp")
    log = x.Transducers.create_transducer(
        "csv", transducer_id="log", exhaustive=True, output_dir=str(tmp_path)
    )
    log.add_target_component(lamp)
    log.add_target_port(lamp.out)
    log.initialize()
    log.bulk_data(0)
    lamp.out.add(5)
    log.bulk_data(1.0)
    log.exit()
    assert [
        (tmp_path / f"log_{kind}.csv").read_text().split()[1:] for kind in ("states", "events")
    ] == [
        ["0,lamp,passive,inf", "1.0,lamp,passive,inf"],
        ["1.0,lamp,out,5"],
    ]
