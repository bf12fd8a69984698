# SPDX-License-Identifier: GPL-3.0-or-later
"""What programs and flowgraphs may rely on, as plain data, and the changes to it that would break them."""

import argparse
import dataclasses
import inspect
import io
import re
import typing
from contextlib import suppress
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import yaml

import pmt
from gnuradio import blocks, gr, jrc
from gnuradio.jrc import cli
from gnuradio.jrc.io.table import DETECTIONS, CsvTable

import oracles
from support import ARRAY, TARGETS, WAVEFORM, Probe, feed, listen

SCHEDULER_HOOKS = {"forecast", "general_work", "start", "stop", "work"}
INTERNAL_FIELDS = {"Beam": {"basis"}}
ANY = "any"


def parameters_of(function):
    """Their names as a `def` would list them, with "=" after those that have a default."""
    with suppress(ValueError):
        signature = inspect.signature(function)
        parameters = [
            p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else 0)
            for p in signature.parameters.values()
        ]
        return str(inspect.Signature(parameters)).replace("=0", "=")[1:-1].split(", ")
    # pybind11 states them only in the docstring.
    text = re.search(r"\((self: .*)\) -> ", function.__doc__)[1]
    while (flatter := re.sub(r"\[[^][]*\]|\([^()]*\)|'[^']*'", "", text)) != text:
        text = flatter
    return [part.split(":")[0] + "=" * ("=" in part) for part in text.split(", ")]


def call_of(function):
    return f"({', '.join(name for name in parameters_of(function) if name != 'self')})"


def describe_class(cls):
    own = [base for base in cls.__mro__ if base.__module__.startswith("gnuradio.jrc")]
    internal = INTERNAL_FIELDS.get(cls.__name__, set())
    # Nobody else can make one that has an internal field.
    entry = {} if internal or issubclass(cls, Exception) else {"call": call_of(cls.__init__)}
    if bases := [base.__name__ for base in (jrc.FrameStage, RuntimeError) if base in cls.__mro__[1:]]:
        entry["bases"] = bases
    if dataclasses.is_dataclass(cls):
        entry["fields"] = [field.name for field in dataclasses.fields(cls) if field.name not in internal]
    names = {name for base in own for name in vars(base) if not name.startswith("_")}
    members = {name: getattr(cls, name) for name in sorted(names - SCHEDULER_HOOKS - set(entry.get("fields", ())))}
    attributes = [name for name, member in members.items() if not callable(member)]
    if cls.__module__.startswith("gnuradio.jrc.gui") and hasattr(cls(), "widget"):
        attributes.append("widget")
    methods = {name: call_of(member) for name, member in members.items() if callable(member)}
    return entry | {key: value for key, value in {"attributes": attributes, "methods": methods}.items() if value}


def describe_module(name):
    module = import_module(f"gnuradio.{name}")
    public = {name: getattr(module, name) for name in module.__all__}
    return {
        name: describe_class(value) if inspect.isclass(value) else {"call": call_of(value)} if callable(value) else {}
        for name, value in public.items()
    }


def describe_grc(folder=Path(__file__).parents[1] / "grc"):
    def takes(parameter):
        """A flowgraph stores text without quotes, so text and code cannot stand in for each other."""
        if parameter["dtype"] == "enum":
            return parameter["options"]
        return "text" if parameter["dtype"] in ("string", "file_open", "file_save", "dir_select") else ANY

    def count_of(port):
        """In a flowgraph that has one TX stream, and a wire for each antenna."""
        array = SimpleNamespace(n_streams=1, n_rx="${ array.n_rx }")
        names = {"array": array, "n_streams": 1, "bundle": "False", "pattern": None}
        return eval(port.get("multiplicity", "1").strip("${ }"), names)

    def describe(definition):
        parameters = definition.get("parameters", [])
        entry = {"parameters": {p["id"]: takes(p) for p in parameters}}
        required = [p["id"] for p in parameters if takes(p) == ANY and "default" not in p and p["dtype"] != "gui_hint"]
        for side in ("inputs", "outputs"):
            ports = definition.get(side, [])
            streams = [port for port in ports if port["domain"] == "stream"]
            entry[f"stream_{side}"] = [f"{port['dtype']} x {count_of(port)}" for port in streams]
            entry[f"message_{side}"] = [port["id"] for port in ports if port["domain"] == "message"]
            required += [
                f"{side[:-1]} {port['id'] if 'id' in port else streams.index(port)}"
                for port in ports
                if not port.get("optional")
            ]
        return {key: value for key, value in entry.items() if value} | {"required": required}

    definitions = [yaml.safe_load(path.read_text()) for path in sorted(folder.glob("*.block.yml"))]
    return {definition["id"]: describe(definition) for definition in definitions}


def keys_in(value):
    """Those of the dicts in a list as "list.key"."""
    if isinstance(value, list | tuple):
        return {key for item in value for key in keys_in(item)}
    if isinstance(value, dict):
        return {*value, *(f"{key}.{inner}" for key, item in value.items() for inner in keys_in(item))}
    return set()


def describe_messages():
    """The keys that each port really sends, the results that travel with frames, and the stream tags."""
    flowgraph, framing = gr.top_block(), jrc.Framing()
    sender = jrc.file_packets(__file__, packet_len=200)
    source = jrc.frame_source(WAVEFORM, framing=framing, n_frames=1)
    channel, receiver = jrc.target_channel(WAVEFORM, ARRAY, TARGETS), jrc.link_receiver(WAVEFORM, framing)
    aligner, capture = jrc.aligner(WAVEFORM, ARRAY), jrc.frame_capture(WAVEFORM, ARRAY)
    radar = jrc.radar(WAVEFORM, ARRAY, method="apes")
    music, apes, cfar, fft, refiner = jrc.music(), jrc.apes(), jrc.cfar_sink(), jrc.fft_sink(), jrc.refiner()
    picture, results = jrc.range_velocity_map(), {}

    flowgraph.msg_connect(source, "request", sender, "request")
    flowgraph.msg_connect(sender, "payload", source, "payload")
    flowgraph.connect(source, channel)
    flowgraph.connect(source, jrc.link_channel(WAVEFORM), receiver)
    for n, port in enumerate([(source, 0), *((channel, n) for n in range(ARRAY.n_rx))]):
        flowgraph.connect(port, (aligner, n), (capture, n))
        flowgraph.connect(port, (radar, n))
    for first, second in [*pairwise([capture, music, apes, cfar, refiner, picture]), (music, fft)]:
        flowgraph.msg_connect(first, "frames", second, "frames")
    for block in (music, apes, cfar, fft, refiner, picture, radar):
        seen = results[f"{type(block).__name__}.frames"] = {}
        flowgraph.msg_connect(block, "frames", Probe(lambda _, found, seen=seen: seen.update(found)), "frames")
    tagged = {"frame_source": blocks.vector_sink_c(), "aligner": blocks.vector_sink_c()}
    flowgraph.connect(source, tagged["frame_source"])
    flowgraph.connect(aligner, tagged["aligner"])

    ports = [
        *((block, "detections") for block in (cfar, fft, refiner, radar)),
        *((music, "spectrum"), (apes, "spectrum"), (radar, "angle_spectrum"), (radar, "cfo_spectrum")),
        *((picture, "map"), (channel, "truth"), (receiver, "status"), (receiver, "payload")),
    ]
    heard = {f"{type(block).__name__}.{port}": listen(flowgraph, block, port) for block, port in ports}

    # Only a signal that cannot show a CFO brings the key "warning".
    tones = np.ones((WAVEFORM.n_symbols, WAVEFORM.fft_len))
    echoes = oracles.echoes(tones, WAVEFORM, ARRAY, TARGETS)
    echoes += oracles.noise(np.random.default_rng(0), *echoes.shape)
    warned = jrc.radar(WAVEFORM, ARRAY, method="apes")
    feed(flowgraph, warned, oracles.ofdm_stream(tones, WAVEFORM.cp_len), echoes)
    warnings = listen(flowgraph, warned, "detections")
    jrc.run(flowgraph)

    keys = {name: keys_in(messages()) for name, messages in heard.items()}
    keys["radar.detections"] |= keys_in(warnings())
    keys |= {f"{name} tags": {pmt.to_python(tag.key) for tag in sink.tags()} for name, sink in tagged.items()}
    return {name: sorted(found) for name, found in sorted((keys | results).items())}


def describe_yaml():
    sections = {name: (*typing.get_args(hint), hint)[0] for name, hint in typing.get_type_hints(jrc.Scenario).items()}
    return {name: [field.name for field in dataclasses.fields(cls)] for name, cls in sections.items()}


def describe_table():
    CsvTable(file := io.StringIO(), DETECTIONS)
    return {"columns": file.getvalue().strip().split(",")}


def parser_for(*arguments):
    with (
        mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit) as parse,
        suppress(SystemExit),
    ):
        cli.main(arguments)
    return parse.call_args.args[0]


def describe_commands():
    """Each flag has the numbers of values that it takes."""
    counts = {None: [1], "?": [0, 1], "*": [0, 1, "more"], "+": [1, "more"], argparse.REMAINDER: [0, 1, "more"]}

    def describe(parser):
        actions = [action for action in parser._actions if action.nargs != argparse.PARSER]
        positional = [action for action in actions if not action.option_strings]
        entry, choices, required = {}, {}, []
        for action in actions:
            names = action.option_strings or [f"argument {positional.index(action) + 1}"]  # its name is never typed
            entry |= {name: list(counts.get(action.nargs, [action.nargs])) for name in names}
            choices |= {name: list(action.choices) for name in names if action.choices}
            if action.required and action.nargs not in ("*", argparse.REMAINDER):
                required.append("|".join(names))
        return entry | {"choices": choices, "required": required}

    def commands(*arguments):
        [action] = [action for action in parser_for(*arguments)._actions if action.nargs == argparse.PARSER]
        return action.choices

    return {"jrc": describe(parser_for())} | {f"jrc {name}": describe(commands(name)[name]) for name in commands()}


PARTS = {
    "jrc": lambda: describe_module("jrc"),
    "jrc.sensing": lambda: describe_module("jrc.sensing"),
    "jrc.gui": lambda: describe_module("jrc.gui"),
    "grc": describe_grc,
    "messages": describe_messages,
    "yaml": describe_yaml,
    "table": describe_table,
    "commands": describe_commands,
}
ORDERED = {"fields", "columns", "stream_inputs", "stream_outputs"}


def breaks(released, present, path=()):
    """One line for each way in which the present is not a compatible superset of what was released."""
    where, key = " / ".join(path), path[-1] if path else None
    if isinstance(released, dict):
        for name, value in released.items():
            if name in present:
                yield from breaks(value, present[name], (*path, name))
            elif key != "choices":  # without any, a flag takes all
                yield f"{where}: {name} is gone"
    elif isinstance(released, list) and isinstance(present, list):
        if key == "required":
            known = {alias for name in released for alias in name.split("|")}
            yield from (f"{where}: {name} is newly required" for name in present if known.isdisjoint(name.split("|")))
        elif gone := [name for name in released if name not in present]:
            yield from (f"{where}: {name} is gone" for name in gone)
        elif key in ORDERED and present[: len(released)] != released:
            yield f"{where}: {present} does not start with {released}"
    elif isinstance(released, str) and released.startswith("("):
        yield from (f"{where}: {problem}" for problem in broken_calls(released, present))
    elif released != present and not (isinstance(released, list) and present == ANY):
        yield f"{where}: was {released}, is {present}"


def broken_calls(released, present):
    old, new = (inspect.signature(eval(f"lambda {text[1:-1].replace('=', '=0')}: 0")) for text in (released, present))
    kinds = {p.kind for p in new.parameters.values()}
    in_order = [p for p in new.parameters.values() if p.kind <= p.POSITIONAL_OR_KEYWORD]
    for place, was in enumerate(old.parameters.values()):
        now = new.parameters.get(was.name)
        if was.kind in (was.VAR_POSITIONAL, was.VAR_KEYWORD):
            if was.kind not in kinds:
                yield f"{was} is gone"
        elif now is None:
            yield f"{was.name} is gone"
        elif was.kind != was.KEYWORD_ONLY and in_order[place : place + 1] != [now]:
            yield f"{was.name} is no longer argument {place + 1}"
        elif was.kind != now.kind == now.POSITIONAL_ONLY:
            yield f"{was.name} is no longer a keyword"
    for name, now in new.parameters.items():
        was = old.parameters.get(name)
        needed = now.default is now.empty and now.kind not in (now.VAR_POSITIONAL, now.VAR_KEYWORD)
        if needed and (was is None or was.default is not was.empty):
            yield f"{name} is newly required"
