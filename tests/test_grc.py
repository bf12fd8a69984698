# SPDX-License-Identifier: GPL-3.0-or-later
"""Every GRC definition against its constructor."""

import ast
import inspect
import re
from dataclasses import asdict, fields
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from mako.template import Template

import pmt
from gnuradio import jrc
from gnuradio.jrc.io.scenario_file import STANDARD_KEYS

from support import ARRAY, CONFIG, WAVEFORM, compile_flowgraph, recording, run_python, write_sigmf

GRC = Path(__file__).parents[1] / "grc"
DEFINITIONS = {path.name[4:].split(".")[0]: yaml.safe_load(path.read_text()) for path in sorted(GRC.glob("*.yml"))}
VARIABLES = {"waveform": jrc.Waveform, "array": jrc.Array, "detector": jrc.Detector, "framing": jrc.Framing}


def defaults(definition):
    """As GRC writes them into a program."""
    quoted = ("string", "file_open", "file_save")
    return {
        p["id"]: repr(p.get("default", "")) if p["dtype"] in quoted else p.get("default")
        for p in definition["parameters"]
    }


def keyword_defaults(constructor):
    if constructor.__module__.endswith("_native"):
        keywords = constructor.__init__.__doc__.split("*, ")[1].split(") ->")[0]
        return {name: eval(value) for name, value in re.findall(r"(\w+): \w+ = ([^,]+)", keywords)}
    parameters = inspect.signature(constructor).parameters.values()
    return {p.name: p.default for p in parameters if p.kind == p.KEYWORD_ONLY and not p.name.startswith("on_")}


def message_ports(ports):
    return sorted(port["id"] for port in ports if port["domain"] == "message")


@pytest.mark.parametrize("name", DEFINITIONS)
def test_it_is_filed_and_documented(name):
    definition = DEFINITIONS[name]
    assert (definition["id"], definition["category"]) == (f"jrc_{name}", "[JRC]")
    assert definition["asserts"]
    for section, heading in (("inputs", "Input:"), ("outputs", "Output:")):
        assert (section in definition) == (heading in definition["documentation"])
    assert name in VARIABLES or f"`{name}(" in (GRC.parent / "docs/blocks.md").read_text().replace("gui.", "")


@pytest.mark.parametrize("name", DEFINITIONS)
def test_no_parameter_ignores_a_variable_that_changes(name):
    """Two blocks use only the array's `n_rx`, whose change the radar refuses."""
    definition = DEFINITIONS[name]
    callbacks = "".join(definition["templates"]["callbacks"])
    variable = [p["id"] for p in definition["parameters"] if p["dtype"] not in ("enum", "gui_hint")]
    ignored = [key for key in variable if f"${{{key}}}" not in callbacks]
    assert ignored == ["array"] * (name in ("aligner", "sigmf_source"))


def test_every_block_has_a_definition(gui):
    exported = [*(name for name in jrc.__all__ if inspect.isclass(getattr(jrc, name)) and name.islower()), *gui.__all__]
    assert sorted([*exported, *VARIABLES]) == sorted(DEFINITIONS)


@pytest.mark.parametrize("name", [name for name in DEFINITIONS if name not in VARIABLES])
def test_a_block_has_its_constructors_arguments_ports_and_callbacks(name, gui, tmp_path, monkeypatch):
    if name == "sigmf_sink":
        pytest.importorskip("sigmf")
    monkeypatch.chdir(tmp_path)
    Path("recordings").mkdir()
    for stem, samples in zip(("tx", "rx"), recording(), strict=True):
        write_sigmf(Path("recordings", stem), samples)
    Path("payload.bin").write_bytes(b"data")
    definition, names = DEFINITIONS[name], {"waveform": WAVEFORM, "array": ARRAY, "jrc": jrc}
    templates, values = definition["templates"], defaults(definition)
    exec(templates["imports"], names)
    code = Template(templates["make"].split("\n${gui_hint")[0]).render(**values)
    if name == "usrp":
        assert re.findall(r"(\w+)=\$", templates["make"]) == [*asdict(jrc.Radio()), *keyword_defaults(jrc.usrp)]
        with pytest.raises(ValueError, match="explicit freq and tx_gain"):
            eval(code, names)
        return  # test_usrp.py runs it, where no device search can leave the machine
    block = eval(code, names)

    given = {keyword.arg: eval(ast.unparse(keyword.value), names) for keyword in ast.parse(code).body[0].value.keywords}
    expected = keyword_defaults(type(block))
    if name == "frame_source":
        with_payload = Template(templates["make"]).render(**values | {"takes_payload": "True"})
        assert isinstance(eval(with_payload, names), jrc.frame_source)
        assert "framing=jrc.Framing()" in with_payload
        del expected["framing"]
    assert given.keys() == expected.keys()
    assert all(given[key] == value for key, value in expected.items() if value is not None)

    evaluated = {key: eval(value, names) for key, value in values.items() if value}
    for section, signature in (("inputs", block.input_signature()), ("outputs", block.output_signature())):
        streams = [port for port in definition.get(section, []) if port["domain"] == "stream"]
        counts = [eval(port.get("multiplicity", "1").strip("${}"), names | evaluated) for port in streams]
        assert sum(counts) == signature.max_streams()
    if name == "radar":
        assert all(block.message_port_is_hier(pmt.intern(port)) for port in message_ports(definition["outputs"]))
    else:
        ports = [
            sorted(set(pmt.to_python(p)) - {"system"}) for p in (block.message_ports_in(), block.message_ports_out())
        ]
        assert ports == [message_ports(definition.get(section, [])) for section in ("inputs", "outputs")]

    for callback in templates.get("callbacks", []):
        call = Template(callback).render(id="block", **values)
        eval(call, names | {"self": SimpleNamespace(block=block)})
    assert all(eval(rule.strip("${}"), names | evaluated) for rule in definition["asserts"])


@pytest.mark.parametrize("name", ["waveform", "detector", "framing"])
def test_a_variable_block_has_its_classs_fields(name):
    definition, expected = DEFINITIONS[name], [field.name for field in fields(VARIABLES[name])]
    short_form = [*STANDARD_KEYS, "standard_rate"] * (name == "waveform")  # test_standards.py runs it
    assert sorted(defaults(definition)) == sorted(expected + short_form + ["path"] * (name != "framing"))
    for text in (
        definition["value"],
        definition["templates"]["var_make"],
        *definition["templates"].get("callbacks", []),
    ):
        long_form = re.sub(r"(?s)jrc\.Numerology.*?waveform", "", text)
        assert sorted(re.findall(r"(\w+)(?:=|': )(?:\$\{|eval\()?\1\b", long_form)) == sorted(expected)


def test_the_detector_block_has_the_classs_defaults():
    assert {key: eval(value) for key, value in defaults(DEFINITIONS["detector"]).items()} == asdict(jrc.Detector()) | {
        "path": ""
    }


def test_the_framing_block_has_the_classs_defaults():
    assert {key: eval(value) for key, value in defaults(DEFINITIONS["framing"]).items()} == asdict(jrc.Framing())


def compiled(folder, blocks, links):
    """The program `graph.py`, from the kind and parameters of each named block."""
    states = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
    document = {
        "options": {"parameters": {"id": "graph", "generate_options": "no_gui"}, "states": states},
        "blocks": [
            {"name": name, "id": kind, "parameters": {k: str(v) for k, v in parameters.items()}, "states": states}
            for name, (kind, parameters) in blocks.items()
        ],
        "connections": links,
        "metadata": {"file_format": 1},
    }
    (folder / "graph.grc").write_text(yaml.safe_dump(document))
    compile_flowgraph(folder / "graph.grc", folder)


SOURCE_TO_RADAR = [["source", "0", "radar", str(port)] for port in range(5)]


def test_variable_blocks_load_yaml_and_follow_other_variables(tmp_path):
    (tmp_path / "radar.yml").write_text(CONFIG + "detector: {max_velocity: 77}")
    blocks = {name: (f"jrc_{name}", {"path": tmp_path / "radar.yml"}) for name in ("waveform", "array", "detector")} | {
        "speed": ("variable", {"value": 200}),
        "live": ("jrc_detector", {"max_velocity": "speed", "cfar": "'ca'"}),
        "source": ("jrc_frame_source", {}),
        "radar": ("jrc_radar", {"detector": "live"}),
    }
    compiled(tmp_path, blocks, SOURCE_TO_RADAR)
    program = (
        "import graph; tb = graph.graph(); tb.set_speed(50);"
        "print(tb.waveform.fft_len, tb.array.n_rx, tb.detector.max_velocity, tb.radar._stage._detector.max_velocity)"
    )
    assert run_python("-c", program, cwd=tmp_path).stdout.split() == ["256", "4", "77.0", "50.0"]


def test_the_array_block_has_every_shape_and_one_wire_carries_all_antennas(tmp_path):
    assert {field.name for field in fields(jrc.Array)} <= defaults(DEFINITIONS["array"]).keys()
    blocks = {
        "gap": ("variable", {"value": 0.5}),
        "waveform": ("jrc_waveform", {"samp_rate": 5e6, "fft_len": 64, "cp_len": 16, "n_symbols": 8}),
        "line": ("jrc_array", {"n_rx": 3, "spacing": "gap", "tx_angle": 10}),
        "ring": ("jrc_array", {"shape": "ring", "n_rx": 5, "radius": "gap", "n_tx": 1}),
        "listed": ("jrc_array", {"shape": "listed", "positions": "[(0, 0, 0), (gap, 1, 0)]", "n_tx": 2}),
        "array": ("jrc_array", {"shape": "panel", "columns": 3, "rows": 2, "tx_positions": "[(0, 0, 0), (2, 0, gap)]"}),
        "source": ("jrc_frame_source", {"n_streams": "array.n_streams", "multiplexing": "'alternate'", "n_frames": 1}),
        "channel": ("jrc_target_channel", {"bundle": True}),
        "capture": ("jrc_frame_capture", {"bundle": True}),
        "radar": ("jrc_radar", {"bundle": True}),
        "discard": ("blocks_message_debug", {}),
    }
    links = [["source", n, block, n] for block in ("channel", "capture", "radar") for n in "01"]
    links += [["channel", "antennas", block, "antennas"] for block in ("capture", "radar")]
    compiled(tmp_path, blocks, [*links, ["capture", "frames", "discard", "store"]])
    wires = re.findall(r"connect\(\(self.channel, (\d)\), \(self.radar, (\d)\)", (tmp_path / "graph.py").read_text())
    assert wires == [(str(n), str(n + 2)) for n in range(6)]
    program = """
import graph
from gnuradio.jrc import Array
tb = graph.graph()
for gap in (0.5, 0.7):
    assert tb.line == Array(3, 8, gap, 10)
    assert tb.ring == Array.ring(5, gap)
    assert tb.listed == Array(n_tx=2, positions=[(0, 0, 0), (gap, 1, 0)])
    assert tb.array == Array.panel(3, 2, tx_positions=[(0, 0, 0), (2, 0, gap)])
    tb.set_gap(0.7)
tb.run()
print(tb.capture.frames_captured(), tb.radar.frames_captured())
"""
    result = run_python("-c", program, cwd=tmp_path)
    assert result.stdout.split() == ["1", "1"], result.stderr


def test_a_variable_that_changes_acts_or_is_refused_aloud(tmp_path):
    """GRC rewrites a variable's name wherever it stands, so these are named like fields and blocks."""
    values = {"array_angle": 0, "samp_rate": 5e6, "max_velocity": 100, "seed": 1}
    blocks = {name: ("variable", {"value": value}) for name, value in values.items()} | {
        "waveform": ("jrc_waveform", {"samp_rate": "samp_rate"}),
        "array": ("jrc_array", {"n_rx": 4, "tx_angle": "array_angle"}),
        "detector": ("jrc_detector", {"max_velocity": "max_velocity"}),
        "source": ("jrc_frame_source", {"seed": "seed", "n_streams": "array.n_streams"}),
        "radar": ("jrc_radar", {"detector": "detector"}),
    }
    compiled(tmp_path, blocks, SOURCE_TO_RADAR)
    program = (
        "import graph; tb = graph.graph(); tb.set_array_angle(20); tb.set_max_velocity(50);"
        "print(tb.radar._array.tx_angle, tb.radar._stage._detector.max_velocity); tb.set_samp_rate(1e7); tb.set_seed(2)"
    )
    result = run_python("-c", program, cwd=tmp_path)
    assert (result.returncode, result.stdout.split()) == (0, ["20.0", "50.0"])
    refused = sorted(re.findall(r"gr-jrc: (\D+)\d* ignores the change of (\w+)", result.stderr))
    assert refused == [("frame_source", "seed"), ("frame_source", "waveform"), ("radar", "waveform")]
