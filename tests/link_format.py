# SPDX-License-Identifier: GPL-3.0-or-later
"""A slow transmitter that follows docs/formats.md word for word, and shares no code with the product."""

import struct
import zlib
from itertools import islice

import numpy as np


def sequence(name):
    state = zlib.crc32(name.encode()) | 1
    while True:
        yield state & 1
        state = state >> 1 | (state & 0x04C11DB7).bit_count() % 2 << 31


def first_bits(name, count):
    return np.array(list(islice(sequence(name), count)))


def shuffled(name, count):
    order, bits = list(range(count)), sequence(name)
    for i in range(1, count):
        j = int("".join(map(str, islice(bits, 32))), 2) % (i + 1)
        order[i], order[j] = order[j], order[i]
    return order


def qam(bits, axis_bits):
    side = 2**axis_bits
    level_of = {index ^ index >> 1: 2 * index + 1 - side for index in range(side)}
    levels = np.array([level_of[int("".join(map(str, label)), 2)] for label in bits.reshape(-1, axis_bits)])
    return (levels[::2] + 1j * levels[1::2]) / np.sqrt(2 * (side**2 - 1) / 3)


def field(data, n_cells, axis_bits, fec, scrambler):
    bits, sent = np.unpackbits(np.frombuffer(data, np.uint8)), np.zeros(n_cells * 2 * axis_bits, int)
    if fec:
        arms = [np.convolve(bits, [int(tap) for tap in f"{octal:07b}"]) % 2 for octal in (0o133, 0o171)]
        coded = np.column_stack(arms).ravel()
        sent[shuffled("interleaver", len(sent))[: len(coded)]] = coded
    else:
        sent[: len(bits)] = bits
    return qam(sent ^ first_bits(scrambler, len(sent)), axis_bits)


def with_crc(data, prefix=b""):
    return data + struct.pack(">I", zlib.crc32(prefix + data))


def frames(waveform, framing, packets):
    """[symbol, FFT bin] of the frames that the packets fill."""
    n, guard, dc = waveform.fft_len, framing.guard_carriers, framing.dc_carriers
    band = np.arange(-(n // 2), n - n // 2)[guard : n - guard]
    carriers = np.setdiff1d(band, np.arange(dc) - dc // 2)
    known = np.zeros((waveform.n_symbols, len(carriers)), complex)
    if spacing := framing.pilot_spacing:
        symbol, carrier = np.indices(known.shape)
        known += qam(first_bits("pilots", 2 * known.size), 1).reshape(known.shape) * ((carrier - symbol) % spacing == 0)
    if framing.preamble:
        known[0] = qam(first_bits("preamble", 2 * len(carriers)), 1)
        known[1] = known[0] * np.exp(2j * np.pi * carriers * waveform.cp_len / n)
    free = np.flatnonzero(known == 0)
    header_cells = free[shuffled("header cells", len(free))[:110]]
    cells = np.setdiff1d(free, header_cells)

    axis_bits = ["qpsk", "16qam", "64qam", "256qam"].index(framing.modulation) + 1
    room = (len(cells) * axis_bits - 6 if framing.fec else len(cells) * 2 * axis_bits) // 8
    stream, ends = b"", []
    for number, payload in enumerate(packets):
        header = with_crc(
            b"JR" + struct.pack(">II", number, len(payload)), struct.pack(">II", *divmod(len(stream), room))
        )
        stream += with_crc(header + payload)
        ends.append(len(stream))

    result = np.zeros((len(stream) // room, waveform.n_symbols, n), complex)
    for frame, bins in enumerate(result):
        n_sent = sum(end <= (frame + 1) * room for end in ends)
        header, grid = with_crc(struct.pack(">BII", axis_bits + 128 * framing.fec, frame, n_sent)), known.copy()
        grid.flat[header_cells] = field(header, 110, 1, True, "header")
        grid.flat[cells] = field(stream[frame * room :][:room], len(cells), axis_bits, framing.fec, f"frame {frame}")
        bins[:, carriers] = grid
    return result.reshape(-1, n)
