# SPDX-License-Identifier: GPL-3.0-or-later
"""Calibrations that somebody has edited."""

import json
import re
from pathlib import Path

import pytest

from gnuradio.jrc.io.calibration_file import load_calibration

STORED = json.loads((Path(__file__).parent / "released/0f32a5c/stored/calibration.json").read_text())
CHANNEL = STORED["channels"][0]


def load(folder, **changes):
    (folder / "cable.json").write_text(json.dumps(STORED | changes))
    return load_calibration(folder / "cable.json")


@pytest.mark.parametrize("version", ["1", 1.0, "1.0"])
def test_numbers_may_be_text_with_a_unit(tmp_path, version):
    channels = [CHANNEL | {"gain_db": "20 dB", "phase_deg": "90°"}]
    found = load(tmp_path, version=version, center_freq="60 GHz", samp_rate="5 MS/s", delay="7.5", channels=channels)
    assert (found.center_freq, found.samp_rate, found.delay, *found.gains) == pytest.approx((60e9, 5e6, 7.5, 10j))


@pytest.mark.parametrize("wrong", ["soon", "3 kg", True, [], [[1, 2], 3], {}, 1e300, float("nan")], ids=repr)
def test_every_wrong_value_names_its_key(tmp_path, wrong):
    for key in [*STORED, *CHANNEL]:
        change = {key: wrong} if key in STORED else {"channels": [CHANNEL | {key: wrong}]}
        with pytest.raises(ValueError, match=rf"{re.escape(str(tmp_path))}.cable\.json: .*\b{key}\b"):
            load(tmp_path, **change)
