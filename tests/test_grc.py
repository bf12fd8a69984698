# SPDX-License-Identifier: GPL-3.0-or-later
"""The GRC definitions, through the stock compiler."""

import os
import re
import subprocess
from dataclasses import asdict
from pathlib import Path

import yaml

from gnuradio import jrc

from support import WAVEFORM, run_python

GRC = Path(__file__).parents[1] / "grc"
DEFINITIONS = {path.name.split(".")[0]: yaml.safe_load(path.read_text()) for path in GRC.glob("*.block.yml")}


def block(name, kind, **parameters):
    states = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
    return {
        "name": name,
        "id": kind,
        "parameters": {key: str(value) for key, value in parameters.items()},
        "states": states,
    }


def test_a_flowgraph_of_every_block_compiles_and_finds_its_target(tmp_path):
    blocks = [
        block("speed", "variable", value=200),
        block("waveform", "jrc_waveform", **asdict(WAVEFORM)),
        block("array", "jrc_array", n_rx=3),
        block("detector", "jrc_detector", max_velocity="speed", cfar="'ca'"),
        block("source", "jrc_frame_source", n_frames=1, modulation="'16qam'"),
        block("channel", "jrc_target_channel", targets="[jrc.Target(700, 21, 3, 0)]"),
        block("capture", "jrc_frame_capture"),
        *(
            block(name, f"jrc_{name}", detector="detector")
            for name in ("music", "apes", "cfar_sink", "fft_sink", "refiner", "radar")
        ),
        *(block(f"show_{name}", "blocks_message_debug") for name in ("cfar_sink", "fft_sink", "refiner", "radar")),
    ]
    assert {entry["id"] for entry in blocks} >= set(DEFINITIONS)
    links = [("source", 0, "channel", 0)]
    for receiver in ("capture", "radar"):
        links += [("source", 0, receiver, 0), *(("channel", n, receiver, n + 1) for n in range(3))]
    for sender, receiver in [
        ("capture", "music"),
        ("music", "apes"),
        ("apes", "cfar_sink"),
        ("music", "fft_sink"),
        ("cfar_sink", "refiner"),
    ]:
        links.append((sender, "frames", receiver, "frames"))
    links += [(name, "detections", f"show_{name}", "print") for name in ("cfar_sink", "fft_sink", "refiner", "radar")]
    options = block("", "", id="every_block", generate_options="no_gui", run_options="run")
    document = {
        "options": {key: options[key] for key in ("parameters", "states")},
        "blocks": blocks,
        "connections": [list(map(str, link)) for link in links],
        "metadata": {"file_format": 1},
    }
    (tmp_path / "every_block.grc").write_text(yaml.safe_dump(document))
    environment = os.environ | {"GRC_BLOCKS_PATH": str(GRC), "HOME": str(tmp_path)}
    subprocess.run(["grcc", "-o", tmp_path, tmp_path / "every_block.grc"], env=environment, check=True)

    result = run_python(tmp_path / "every_block.py")
    assert result.returncode == 0, result.stderr
    velocities = sorted(round(float(value)) for value in re.findall(r"velocity_mps \. ([-\d.]+)", result.stdout))
    assert velocities == [-18, 21, 21, 21]

    live = "import every_block as e; tb = e.every_block(); tb.set_speed(50); print(tb.apes._detector.max_velocity)"
    assert run_python("-c", live, cwd=tmp_path).stdout.split() == ["50.0"]


def test_the_detector_block_has_the_classs_fields_and_defaults():
    defaults = {entry["id"]: eval(entry["default"]) for entry in DEFINITIONS["jrc_detector"]["parameters"]}
    assert defaults == asdict(jrc.Detector())
