# SPDX-License-Identifier: GPL-3.0-or-later
import pytest

from gnuradio import gr, jrc

from support import ARRAY, TARGETS, WAVEFORM, assert_found, chain, feed, listen, recording


@pytest.mark.parametrize("before", [(), (jrc.music, jrc.apes, jrc.cfar_sink)], ids=["alone", "after the CFAR"])
def test_it_reports_each_frame_with_deviations(before):
    refiner = jrc.refiner()
    flowgraph, _ = chain(*recording(2), *(block() for block in before), refiner)
    received = listen(flowgraph, refiner, "detections")
    jrc.run(flowgraph)
    assert [(message["frame"], message["capped"]) for message in received()] == [(0, False), (1, False)]
    for message in received():
        for fields, target in zip(message["detections"], TARGETS, strict=True):
            found = jrc.Detection(**fields)
            assert abs(found.range_m - target.range + target.velocity * message["time_s"]) < 4 * found.range_std_m < 0.5
            assert abs(found.velocity_mps - target.velocity) < 4 * found.velocity_std_mps < 0.02
            assert abs(found.angle_deg - target.angle) < 4 * found.angle_std_deg < 0.2
            assert found.alias_uncertain is False
    for fields, target in zip(received()[0]["detections"], TARGETS, strict=True):
        assert fields["gain_db"] == pytest.approx(target.snr_db, abs=0.1)
        assert fields["phase_deg"] == pytest.approx(target.phase, abs=2)


@pytest.mark.parametrize("proposals", [False, True])
def test_the_radar_block_runs_the_papers_steps_first_if_asked(proposals):
    flowgraph, reports = gr.top_block(), []
    radar = jrc.radar(WAVEFORM, ARRAY, jrc.Detector(proposals=proposals), on_report=reports.append)
    feed(flowgraph, radar, *recording())
    spectra = listen(flowgraph, radar, "cfo_spectrum")
    jrc.run(flowgraph)
    [report] = reports
    assert_found(report.detections, TARGETS, cells=0.02)
    assert len(spectra()) == proposals


def test_a_frame_that_reaches_the_cap_says_so():
    reports = []
    jrc.run(chain(*recording(), jrc.refiner(jrc.Detector(max_targets=1), on_report=reports.append))[0])
    assert reports[0].capped
    assert_found(reports[0].detections, TARGETS[:1])
