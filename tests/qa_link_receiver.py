# SPDX-License-Identifier: GPL-3.0-or-later
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from link_format import field, with_crc
from measure_link import PAPER, SMALL, loss_db

from gnuradio import blocks, channels, gr, jrc, pdu
from gnuradio.jrc import _native
from gnuradio.jrc.link.layout import Layout
from gnuradio.jrc.link.packets import Reassembler
from gnuradio.jrc.link.receiver import Receiver

import oracles
from support import WAVEFORM, listen, packets_of, through, transmit

FRAMING = jrc.Framing("16qam")
ROOM = FRAMING.bytes_per_frame(WAVEFORM)
PACKETS = packets_of([ROOM // 2 - 18, ROOM - ROOM // 2 - 18] * 4)  # two in each of four frames
SPACING_HZ = WAVEFORM.samp_rate / WAVEFORM.fft_len


@cache
def sent(framing=FRAMING):
    return transmit(WAVEFORM, framing, PACKETS)


def noisy(samples, snr_db=30):
    return samples + oracles.noise(np.random.default_rng(0), len(samples)) * 10 ** (-snr_db / 20)


def receive(rx, waveform=WAVEFORM, framing=FRAMING):
    """The packets by number, each frame's status, and the block."""
    flowgraph, packets = gr.top_block(), {}
    receiver = jrc.link_receiver(waveform, framing, on_packet=packets.__setitem__)
    flowgraph.connect(blocks.vector_source_c(rx), receiver)
    statuses = listen(flowgraph, receiver, "status")
    jrc.run(flowgraph)
    return packets, statuses(), receiver


def only(*numbers):
    return {number: PACKETS[number] for number in numbers}


ALL = only(*range(8))


@given(
    size=st.sampled_from([(32, 8, 12), (64, 16, 8), (75, 2, 5), (101, 101, 6), (300, 31, 7)]),
    modulation=st.sampled_from(["qpsk", "16qam", "64qam", "256qam"]),
    empty=st.tuples(st.integers(0, 3), st.integers(0, 2)),
    pilot_spacing=st.sampled_from([0, 4, 11]),
    fec=st.booleans(),
    lengths=st.lists(st.integers(0, 100), min_size=1, max_size=4),
    range_m=st.floats(1, 1e5),
    cfo=st.floats(-8, 8),
)
def test_packets_of_any_length_arrive_in_frames_of_any_shape(
    size, modulation, empty, pilot_spacing, fec, lengths, range_m, cfo
):
    waveform, packets = jrc.Waveform(60e9, 5e6, *size), packets_of(lengths)
    framing = jrc.Framing(modulation, *empty, pilot_spacing=pilot_spacing, fec=fec)
    channel = jrc.link_channel(waveform, range=range_m, velocity=-120, snr_db=42, freq_offset=cfo * 5e6 / size[0])
    [rx] = through(channel, transmit(waveform, framing, packets))
    received, _, receiver = receive(rx, waveform, framing)
    assert received == dict(enumerate(packets))
    assert (receiver.packets_received(), receiver.packets_lost()) == (len(packets), 0)


@pytest.mark.parametrize("cfo", [0, 0.5, -1, 7.3, -100.49])
def test_the_status_tells_time_cfo_and_snr(cfo):
    rx = np.concatenate([np.zeros(1234), sent()])
    received, statuses, _ = receive(noisy(rx * np.exp(2j * np.pi * cfo * np.arange(len(rx)) / 256), 23))
    assert received == ALL
    for frame, status in zip(range(4), statuses, strict=True):
        assert (status["frame"], status["received"], status["lost"]) == (frame, 2 * frame + 2, 0)
        assert status["time_s"] * 5e6 == pytest.approx(1234 + frame * WAVEFORM.frame_len, abs=1)
        assert status["cfo_hz"] / SPACING_HZ == pytest.approx(cfo, abs=1e-3)
        assert status["snr_db"] == pytest.approx(23, abs=0.7)


@pytest.mark.parametrize(("waveform", "guard", "n_frames"), [(PAPER, 0, 1), (SMALL, 6, 12)], ids=["2048", "64"])
@pytest.mark.parametrize(("modulation", "snr_db"), [("qpsk", 6), ("qpsk", 9), ("16qam", 12), ("16qam", 16)])
def test_uncoded_bit_error_rates_are_close_to_theory(waveform, guard, n_frames, modulation, snr_db):
    assert -0.3 < loss_db(waveform, jrc.Framing(modulation, guard), snr_db, n_frames)[1] < 0.5


def heard_over(paths, clock_error=0, framing=FRAMING):
    """The oracle's sum of (delay, gain) paths, sampled by a clock that is off."""
    symbols = np.fft.fft(transmit(SMALL, framing, [PACKETS[0]]).reshape(-1, 80)[:, 16:], norm="ortho")
    times = np.arange(SMALL.frame_len + 20) * (1 + clock_error)
    return sum(gain * oracles.ofdm_at(symbols, 16, times - delay) for delay, gain in paths)


def test_paths_may_fill_the_prefix_and_the_first_need_not_be_the_strongest():
    assert receive(noisy(heard_over([(3.4, 0.3), (17.1, 1j)])), SMALL)[0] == only(0)


@pytest.mark.parametrize("pilot_spacing", [16, 0])
def test_a_sample_clock_that_drifts_is_followed(pilot_spacing):
    framing = replace(FRAMING, pilot_spacing=pilot_spacing)
    assert receive(noisy(heard_over([(0.5, 1)], 200e-6, framing)), SMALL, framing)[0] == only(0)


def test_the_stock_channel_model_with_all_its_errors_at_once():
    framing = replace(FRAMING, guard_carriers=40)  # its resampler cuts the band's edges
    channel = channels.channel_model(0.02, 0.0123, 1 + 30e-6, [1, 0, 0.3j, 0, 0, -0.2], noise_seed=1)
    [rx] = through(channel, np.pad(sent(framing), 500))
    assert receive(rx, framing=framing)[0] == ALL


def test_phase_noise_is_followed():
    wander = np.cumsum(np.random.default_rng(1).normal(0, 0.05 / np.sqrt(320), len(sent())))
    assert receive(noisy(sent() * np.exp(1j * wander)))[0] == ALL


def test_fec_decodes_soft_bits():
    # Hard decisions would lose most packets here; they need 2 dB more.
    coded, plain = jrc.Framing(fec=True), jrc.Framing()
    assert len(receive(noisy(sent(coded), 5), framing=coded)[0]) >= 7
    assert not receive(noisy(sent(plain), 5), framing=plain)[0]


def decoded_with(instruction_set, layout, heard):
    _native.use_instruction_set(instruction_set)
    try:
        return layout.format.read_payload(0, heard, np.ones(heard.shape))
    finally:
        _native.use_instruction_set(_native.instruction_sets()[0])


@pytest.mark.parametrize("instruction_set", _native.instruction_sets())
@pytest.mark.parametrize("noise", [0.5, 1])
def test_no_word_is_likelier_than_the_decoded_one(instruction_set, noise):
    layout, rng = Layout(SMALL, jrc.Framing(fec=True)), np.random.default_rng(0)
    data, heard = rng.bytes(layout.format.n_bytes), noise * oracles.noise(rng, *layout.known.shape)

    def word_of(payload):
        return field(payload, layout.is_payload.sum(), 1, True, "frame 0")

    heard[layout.is_payload] += word_of(data)
    decoded = decoded_with(instruction_set, layout, heard)
    distances = [np.linalg.norm(heard[layout.is_payload] - word_of(payload)) for payload in (decoded, data)]
    assert decoded == data if noise < 1 else distances[0] < distances[1]


@pytest.mark.parametrize("instruction_set", _native.instruction_sets())
@pytest.mark.parametrize("n_symbols", [11, 12, 19, 20, 290])
def test_a_long_word_is_decoded_across_all_its_stretches(instruction_set, n_symbols):
    layout, rng = (
        Layout(replace(SMALL, fft_len=256, n_symbols=n_symbols), jrc.Framing(fec=True)),
        np.random.default_rng(0),
    )
    data, heard = rng.bytes(layout.format.n_bytes), 0.5 * oracles.noise(rng, *layout.known.shape)
    heard[layout.is_payload] += field(data, layout.is_payload.sum(), 1, True, "frame 0")
    assert decoded_with(instruction_set, layout, heard) == data


def test_fec_bridges_faded_subcarriers_and_a_burst():
    framing = jrc.Framing(fec=True)
    rx = noisy(np.convolve(sent(framing), [0.7, 0, 0, 0.7]), 14)
    rx[5000:5500] *= 30
    assert receive(rx, framing=framing)[0] == ALL


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_neither_the_level_nor_a_wild_sample_overflows(scale):
    rx = noisy(sent()) * scale
    rx[-1000] = 3e38
    assert receive(rx)[0] == only(*range(7))


@pytest.mark.parametrize("chunk_len", [7, 321, 10**6])
def test_the_size_of_the_chunks_does_not_matter(chunk_len):
    receiver, rx = Receiver(WAVEFORM, FRAMING), sent()[: 2 * WAVEFORM.frame_len]
    frames = [frame for start in range(0, len(rx), chunk_len) for frame in receiver.push(rx[start:][:chunk_len])]
    assert [packet.payload for frame in frames for packet in frame.packets] == PACKETS[:4]


def test_a_receiver_may_start_in_mid_frame():
    received, _, receiver = receive(noisy(sent())[WAVEFORM.frame_len + 777 :])
    assert (received, receiver.packets_lost()) == (only(4, 5, 6, 7), 4)


@pytest.mark.parametrize("value", [0, np.nan, 1e4])
@pytest.mark.parametrize(("place", "lost"), [(0.2, [0]), (1.0, [2, 3]), (3.8, [7])], ids=["first", "preamble", "last"])
def test_damage_costs_only_the_packets_that_it_hits_and_is_counted(place, lost, value):
    rx = noisy(sent())
    rx[round(place * WAVEFORM.frame_len) :][:640] = value
    received, _, receiver = receive(rx)
    assert received == only(*set(range(8)) - set(lost))
    assert receiver.packets_lost() == len(lost)


def test_gaps_between_frames_and_a_new_start_of_the_transmitter_are_followed():
    bursts = np.pad(sent().reshape(4, -1), ((0, 0), (0, 999))).ravel()
    _, statuses, receiver = receive(noisy(np.concatenate([bursts, sent()[WAVEFORM.frame_len :]])))
    assert [status["frame"] for status in statuses] == [0, 1, 2, 3, 1, 2, 3]
    assert (receiver.frames_received(), receiver.packets_received(), receiver.packets_lost()) == (7, 14, 2)


def test_a_damaged_packet_is_never_delivered():
    packets = packets_of([30] * 300)
    received, _, receiver = receive(noisy(transmit(WAVEFORM, FRAMING, packets), 15.5))
    assert 50 < len(received) < 250
    assert all(payload == packets[number] for number, payload in received.items())
    assert receiver.packets_lost() == 300 - len(received)


def test_a_packet_inside_a_payload_is_not_taken_for_one():
    packet = with_crc(with_crc(b"JR" + bytes(7) + b"\x02", bytes(8)) + b"hi")
    assert [found.payload for found in Reassembler().add(0, packet)] == [b"hi"]
    assert not list(Reassembler().add(0, b"lost header..." + packet))


def test_other_signals_give_no_frame():
    tone = np.exp(0.3j * np.arange(20000))
    rx = np.concatenate([np.zeros(5000), noisy(0 * tone), noisy(tone), transmit(WAVEFORM, None, n_frames=2)])
    assert receive(rx)[:2] == ({}, [])


def test_stock_pdu_blocks_fit_at_both_ends_and_the_flowgraph_ends():
    data, flowgraph, sink = list(packets_of([20000])[0]), gr.top_block(), blocks.vector_sink_b()
    pack, unpack = pdu.tagged_stream_to_pdu(gr.types.byte_t, "len"), pdu.pdu_to_tagged_stream(gr.types.byte_t, "len")
    source, receiver = jrc.frame_source(WAVEFORM, framing=FRAMING), jrc.link_receiver(WAVEFORM, FRAMING)
    flowgraph.connect(blocks.vector_source_b(data), blocks.stream_to_tagged_stream(1, 1, 500, "len"), pack)
    flowgraph.msg_connect(pack, "pdus", source, "payload")
    flowgraph.connect(source, jrc.link_channel(WAVEFORM, velocity=120), receiver)
    flowgraph.msg_connect(receiver, "payload", unpack, "pdus")
    flowgraph.connect(unpack, sink)
    pdus = listen(flowgraph, receiver, "payload")
    jrc.run(flowgraph)
    assert sink.data() == data
    assert [metadata["pdu_num"] for metadata, _ in pdus()] == list(range(40))


def test_the_display_shows_the_newest_frame(gui):
    flowgraph, receiver, display = gr.top_block(), jrc.link_receiver(WAVEFORM, FRAMING), gui.link_display()
    flowgraph.connect(blocks.vector_source_c(noisy(sent(), 40)[100 + 640 :]), receiver)
    flowgraph.msg_connect(receiver, "status", display, "status")
    jrc.run(flowgraph)
    display.refresh()
    assert display.widget.getPlotItem().titleLabel.text.endswith("6 packets, 2 lost")
    assert set(np.round(np.ravel(display.points.getData()) * np.sqrt(10))) == {-3, -1, 1, 3}


def test_another_modulation_is_named():
    with pytest.raises(jrc.BlockError, match=r"sends 16qam without FEC \(got qpsk with FEC"):
        receive(sent(), framing=jrc.Framing(fec=True))


@pytest.mark.parametrize(
    ("waveform", "framing", "rule"),
    [
        (WAVEFORM, jrc.Framing(preamble=False), "with a preamble"),
        (WAVEFORM, jrc.Framing(guard_carriers=120, pilot_spacing=0), "at least 24 used"),
        (replace(WAVEFORM, cp_len=0), FRAMING, "cp_len of at least 2"),
        (replace(WAVEFORM, n_symbols=4), FRAMING, "n_symbols of at least 5"),
    ],
)
def test_what_cannot_be_received_is_refused(waveform, framing, rule):
    with pytest.raises(ValueError, match=rule):
        jrc.link_receiver(waveform, framing)
