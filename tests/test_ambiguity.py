# SPDX-License-Identifier: GPL-3.0-or-later
"""TX signals that are far from random: right answers, or a warning."""

import numpy as np
import pytest

from gnuradio import blocks, digital, gr, jrc
from gnuradio.jrc.cli import main

import oracles
from support import ARRAY, CONFIG, TARGETS, WAVEFORM, assert_found, feed, listen, through, write_sigmf

METHODS = pytest.mark.parametrize("method", ["refined", "apes"])
RANDOM = oracles.data_symbols(np.random.default_rng(0), 32, 256)
BLIND = {
    "equal": np.ones((32, 256)),
    "equal within each symbol": RANDOM[:, :1] * np.ones(256),
    "chirp": np.exp(1j * np.pi * np.arange(256) ** 2 / 256) * np.ones((32, 1)),
}


def recorded(symbols):
    rx = oracles.echoes(symbols, WAVEFORM, ARRAY, TARGETS)
    return oracles.ofdm_stream(symbols, 64), rx + oracles.noise(np.random.default_rng(1), *rx.shape)


@METHODS
@pytest.mark.parametrize("name", BLIND)
def test_a_signal_that_cannot_show_a_cfo_gives_a_warning_and_no_confident_velocity(name, method):
    with pytest.warns(UserWarning, match="cannot show a CFO"):
        [report] = jrc.detect(*recorded(BLIND[name]), WAVEFORM, ARRAY, method=method)
    assert "scramble" in report.warning
    assert {found.alias_uncertain for found in report.detections} == {True}


@METHODS
def test_one_random_symbol_sent_again_and_again_is_enough(method):
    [report] = jrc.detect(*recorded(np.tile(RANDOM[0], (32, 1))), WAVEFORM, ARRAY, method=method)
    assert not report.warning
    assert_found(report.detections, TARGETS)


@pytest.mark.filterwarnings("ignore:the TX signal")
@METHODS
@pytest.mark.parametrize("n_equal", [2, 8, 12, 15, 18, 26])
def test_with_some_symbols_equal_no_wrong_velocity_is_confident(n_equal, method):
    symbols = np.concatenate([BLIND["equal"][:n_equal], RANDOM[n_equal:]])
    [report] = jrc.detect(*recorded(symbols), WAVEFORM, ARRAY, method=method)
    if report.warning:
        assert n_equal > 8
        assert {found.alias_uncertain for found in report.detections} == {True}
    else:
        assert_found(report.detections, TARGETS)


@METHODS
def test_blocks_and_the_command_pass_the_warning_on(method, tmp_path, capsys, caplog):
    tx, rx = recorded(BLIND["equal"])
    caplog.set_level("WARNING", "gnuradio.jrc")
    flowgraph, radar = gr.top_block(), jrc.radar(WAVEFORM, ARRAY, method=method)
    feed(flowgraph, radar, np.tile(tx, 2), np.tile(rx, 2))
    received = listen(flowgraph, radar, "detections")
    jrc.run(flowgraph)
    assert ["cannot show a CFO" in message["warning"] for message in received()] == [True, True]
    assert caplog.text.count("cannot show a CFO") == 1

    (tmp_path / "radar.yml").write_text(CONFIG)
    files = [f"--{name}={write_sigmf(tmp_path / name, samples)}" for name, samples in (("tx", tx), ("rx", rx))]
    assert main(["detect", f"--config={tmp_path / 'radar.yml'}", f"--method={method}", *files]) == 0
    assert "warning: 1 frame in doubt: the TX signal cannot show a CFO" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore:the TX signal")
@pytest.mark.parametrize(
    ("method", "packet_len", "zeros", "scrambled"),
    [
        ("apes", 96, False, False),  # a packet's last symbol is partly empty
        ("refined", 12, False, False),  # half of all symbols are sync words
        ("refined", 96, True, True),  # all packets are the same
        ("refined", 96, True, False),
    ],
)
def test_the_stock_transmitters_recurring_symbols_make_no_ghosts(method, packet_len, zeros, scrambled):
    waveform, targets = (
        jrc.Waveform(60e9, 5e6, 64, 16, 256),
        [jrc.Target(100, 120, -20, 15), jrc.Target(310, -65, 25, 0)],
    )
    data = np.random.default_rng(0).integers(0, 1 if zeros else 256, 70 * packet_len).tolist()
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    packets = blocks.stream_to_tagged_stream(1, 1, packet_len, "packet_length")
    flowgraph.connect(
        blocks.vector_source_b(data), packets, digital.ofdm_tx(bps_payload=2, scramble_bits=scrambled), sink
    )
    flowgraph.run()
    tx = sink.data()[: waveform.frame_len]
    [report] = jrc.detect(tx, through(jrc.target_channel(waveform, ARRAY, targets), tx), waveform, ARRAY, method=method)
    assert bool(report.warning) == (zeros and not scrambled)
    assert_found(report.detections, targets, waveform)
