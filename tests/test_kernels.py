# SPDX-License-Identifier: GPL-3.0-or-later
"""The vector loops of every instruction set that this processor has, against plain NumPy."""

from itertools import product

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import linalg, stats

from gnuradio import jrc
from gnuradio.jrc import _native

import oracles
from support import ARRAY, TARGETS, WAVEFORM, assert_found, error_db, through

# Around the widths of vectors, tiles and blocks.
LENGTHS = st.one_of(st.integers(1, 70), st.sampled_from([127, 512, 1000, 2049, 5000]))


@pytest.fixture(scope="module", autouse=True, params=_native.instruction_sets())
def instruction_set(request):
    _native.use_instruction_set(request.param)
    yield request.param
    _native.use_instruction_set(_native.instruction_sets()[0])


def noise(*shape):
    return oracles.noise(np.random.default_rng(sum(shape)), *shape).astype(np.complex64)


@given(n_out=st.integers(1, 9), n_in=st.integers(1, 12), length=LENGTHS)
def test_mix(n_out, n_in, length):
    weights, y = noise(n_out, n_in), noise(n_in, 2, length)
    assert error_db(_native.mix(weights, y), np.einsum("oi,ims->oms", weights.astype(complex), y)) < -130


@given(n=st.integers(1, 11), length=LENGTHS, step=st.integers(1, 3), scale=st.sampled_from([1e-25, 1, 1e25]))
def test_covariance_and_energy(n, length, step, scale):
    y = noise(n, 4, length) * np.float32(scale)
    exact = y.astype(complex)
    assert (
        error_db(_native.covariance(y, step), np.einsum("ims,jms->ij", exact[:, ::step], exact[:, ::step].conj()))
        < -125
    )
    assert _native.energy(y) == pytest.approx((abs(exact) ** 2).sum(axis=(1, 2)), rel=1e-6, abs=0)


@pytest.mark.parametrize("snr_db", [30, 45, 50, 55, 70, 100])
def test_covariance_keeps_the_noise_under_a_strong_source(snr_db):
    y = (noise(6, 16, 1024) + 10 ** (snr_db / 20) * noise(6, 1, 1) * noise(16, 1024)).astype(np.complex64)
    exact = y.reshape(6, -1).astype(complex)
    assert np.linalg.eigvalsh(_native.covariance(y)) == pytest.approx(
        np.linalg.eigvalsh(exact @ exact.conj().T), rel=5e-3
    )


@given(length=LENGTHS, step=st.floats(-3, 3))
def test_turn(length, step):
    y = noise(length)
    assert error_db(_native.turn(y, step), y * np.exp(2j * np.pi * step * np.arange(length))) < -125


@given(length=LENGTHS)
def test_tones(length):
    y, frequencies = noise(length), np.linspace(-0.7, 0.6, 9)
    assert (
        error_db(_native.tones(y, frequencies), np.exp(-2j * np.pi * np.outer(frequencies, range(length))) @ y) < -120
    )


@pytest.mark.parametrize("length", [1, 45, 90, 512, 1280, 2048])
def test_inverse_fft_with_the_products_around_it(length):
    spectrum, before, after = noise(3, length)
    for factors, delay, out_factors, n_out in product(
        (None, before), (0, -7.3, 1e4 + 0.6), (None, after), (length, length // 4 + 1)
    ):
        delayed = spectrum * np.exp(-2j * np.pi * delay * np.fft.fftfreq(length)) * (1 if factors is None else factors)
        expected = np.fft.ifft(delayed, norm="forward") * (1 if out_factors is None else out_factors)
        assert error_db(_native.inverse_fft(spectrum, factors, delay, out_factors, n_out), expected[:n_out]) < -125


@pytest.mark.parametrize("n", [1, 2, 3, 4, 6, 8, 12, 24])
@given(length=LENGTHS, start=st.integers(0, 8), aligned_alike=st.booleans())
def test_deinterleave(n, length, start, aligned_alike):
    end = -(start + length) % 8 + (not aligned_alike)
    y, out = noise(length, n), np.zeros((n, start + length + end), np.complex64)
    _native.deinterleave(y, list(out[:, start : start + length]))
    assert np.array_equal(out, np.pad(y.T, [(0, 0), (start, end)]))


@given(n_taps=st.integers(1, 200), length=LENGTHS | st.integers(400, 3000))
def test_filter(n_taps, length):
    taps, y = noise(2, n_taps), noise(2, length + n_taps - 1)
    expected = [np.convolve(row.astype(complex), own, "valid") for row, own in zip(y, taps, strict=True)]
    assert error_db(_native.filter_channels(taps, y), np.array(expected)) < -120
    out = np.empty(length, np.complex64)
    _native.filter_into(taps[1], y[1], out)
    assert error_db(out, expected[1]) < -110


SYMBOL_COUNTS = st.one_of(st.integers(1, 20), st.sampled_from([64, 112, 256]))


@given(n_taps=st.integers(3, 70), n_symbols=SYMBOL_COUNTS, shift=st.sampled_from([0, 0.5, 4.3]), full=st.booleans())
@example(n_taps=3, n_symbols=2, shift=4.3, full=True)
def test_delay_doppler(n_taps, n_symbols, shift, full):
    taps, frequencies = noise(n_symbols, n_taps), np.fft.fftfreq(90)
    taper = np.cos(np.pi * frequencies) ** 2 * (full or abs(frequencies) < 0.3)
    shifts, weights = shift * np.linspace(-1, 1, n_symbols), 1.0 + np.arange(n_symbols)
    spectra = np.fft.fft(taps, 90) * taper * np.exp(-2j * np.pi * np.outer(shifts, frequencies))
    expected = np.fft.fft(np.fft.ifft(spectra, norm="forward").T * weights)
    # Rounding is relative to the whole profile, and a shift can move nearly all of that out of the taps that are kept.
    actual = np.vstack([_native.delay_doppler(taps, shifts, taper, weights), expected[n_taps:]])
    interpolated = full and any(0 < abs(each) <= 0.5 for each in shifts)
    assert error_db(actual, expected) < (-35 if interpolated else -120)


@given(n_taps=st.integers(3, 50), n_bins=st.integers(1, 12), ordered=st.booleans(), factor=st.floats(0.5, 6))
def test_cfar_finds_just_what_the_plain_rule_does(n_taps, n_bins, ordered, factor):
    cells = np.asfortranarray(noise(n_taps, n_bins))
    power = abs(cells.astype(complex)) ** 2
    offsets = [offset for offset in product(range(-4, 5, 2), range(-3, 4)) if max(map(abs, offset)) > 1]
    factors = [factor * (1 + 1 / (1 + n)) for n in range(len(offsets) + 1)]
    ranks = [max(1, 3 * n // 4) for n in range(len(offsets) + 1)] * ordered

    def around(tap, column, places):
        return sorted(power[tap + t, (column + c) % n_bins] for t, c in places if 0 <= tap + t < n_taps)

    expected = set()
    for tap, column in product(range(1, n_taps - 1), range(n_bins)):
        training = around(tap, column, offsets)
        level = training[ranks[len(training)] - 1] if ordered else np.mean(training)
        is_peak = power[tap, column] == around(tap, column, product((-1, 0, 1), repeat=2))[-1]
        if is_peak and power[tap, column] > level * factors[len(training)]:
            expected.add((tap, column, len(training)))
    assert {hit[:3] for hit in _native.cfar(cells, offsets, factors, ranks)} == expected


@given(length=LENGTHS, scale=st.sampled_from([1e-25, 1, 1e25]))
def test_the_powers_of_a_reference(length, scale):
    tx = noise(3, length)
    reference, powers = _native.Reference(tx * np.float32(scale), 0), abs(np.fft.fft(tx)) ** 2
    assert reference.carrier_power == pytest.approx(powers.mean(axis=0) / powers.mean(), rel=1e-4, abs=1e-6)
    assert reference.carriers_filled == pytest.approx(powers.sum(axis=1) ** 2 / (powers**2).sum(axis=1), rel=1e-4)


def delayed(tx, delays, spectrum=1):
    """[symbol, sample], scaled to unit mean power, filtered, and each symbol delayed cyclically."""
    ramps = np.exp(-2j * np.pi * np.outer(delays, np.fft.fftfreq(tx.shape[1])))
    return np.fft.ifft(np.fft.fft(tx) * ramps * spectrum) / np.sqrt(np.mean(abs(tx.astype(complex)) ** 2))


@given(length=LENGTHS)
def test_despread(length):
    tx, y, weights, taper, delays = *noise(2, 3, length), noise(3), noise(length), np.array([0, -3.4, 17.8])
    expected = (y * (weights[:, None] * delayed(tx, delays, taper)).conj()).sum(axis=0)
    assert error_db(_native.Reference(tx, 0).despread(y, delays, weights, taper), expected) < -110


@pytest.mark.parametrize(("length", "n_echoes", "n_channels"), [(33, 1, 1), (100, 3, 2), (512, 11, 5)])
def test_point_echoes(length, n_echoes, n_channels):
    tx, y, gains, taper = noise(4, length), noise(n_channels, 4, length), noise(n_echoes, n_channels), noise(length)
    centres, within = (np.arange(4) - 1.5) * (length + 20), np.arange(length) - (length - 1) / 2
    places = np.random.default_rng(0).uniform([2, -0.02, -1e-4], [18, 0.02, 1e-4], (n_echoes, 3))
    rows, times = [(delay, turns, turns, stretch, 1) for delay, turns, stretch in places], [centres, [20] * 4]
    derivative, reference = 2j * np.pi * np.fft.fftfreq(length), _native.Reference(tx, 0)

    def echoes(spectrum):
        carriers = np.exp(2j * np.pi * places[:, 1, None, None] * (centres[:, None] + within))
        return carriers * [delayed(tx, delay - stretch * centres, spectrum) for delay, _, stretch in places]

    walking = echoes(1) + places[:, 2, None, None] * within * echoes(derivative)
    left = y - np.einsum("ki,kmn->imn", gains, walking)
    assert error_db(reference.subtract_echoes(times, rows, gains, y), left) < -110
    shapes = np.array([echoes(taper), echoes(taper * derivative), echoes(taper) * centres[:, None]])
    for made in (walking[:0], walking[: _native.ECHO_BATCH]):
        sums = reference.correlate_echoes(times, rows, taper, y, False, len(made))
        assert max(map(error_db, sums, np.einsum("skmn,imn->ski", shapes.conj(), [*y, *made]))) < -100


@pytest.mark.parametrize("walk", [0, 0.3])
@pytest.mark.parametrize("transformed", [False, True])
def test_cross_ambiguity(walk, transformed):
    tx, y, taper, weights = noise(6, 50), noise(2, 6, 50), noise(50), noise(11, 3)
    delays, lateness, rows, cfos = walk * np.arange(6) - 2, np.arange(6) % 2, np.arange(-4, 7), np.arange(-1, 2)
    fast = np.exp(2j * np.pi * cfos[:, None, None] * (np.arange(50) + lateness[:, None]) / 50)
    slow = np.exp(2j * np.pi * np.outer(rows, np.arange(6)) / 8)
    sent = np.array([delayed(tx, delays + tap, taper) for tap in range(9)])
    expected = np.einsum("rj,imn,tmn,jmn,rm->irt", weights, y, sent.conj(), fast.conj(), slow.conj())
    reference, received = _native.Reference(tx, 0), np.fft.fft(y) if transformed else y
    ours = _native.cross_ambiguity(reference, taper, delays, lateness, received, -4, 8, -1, weights, 9, transformed)
    assert error_db(ours[..., :9], expected) < -110


@pytest.mark.parametrize(("length", "n_taps", "n_tails"), [(45, 5, 0), (100, 19, 3), (128, 16, 5)])
@pytest.mark.parametrize("order", [4, 64])
def test_taps_are_the_least_squares_solution(length, n_taps, n_tails, order):
    tx = np.fft.ifft(oracles.data_symbols(np.random.default_rng(0), 2, length, order))
    y, cfos = noise(2, length), [-1.3, 0.4]
    tails = np.linalg.qr(noise(length - n_taps, 5))[0].T[:n_tails]
    responses = linalg.block_diag(np.eye(n_taps), tails.T)
    turns = np.exp(2j * np.pi * np.outer(cfos, np.arange(length)) / length)
    [taps], [residue] = _native.TapBasis(tx, 0, n_taps, tails).fit(y, cfos, 0)
    for symbol, sent in enumerate(delayed(tx, [0])):
        model = np.hstack([turn[:, None] * linalg.circulant(sent) @ responses for turn in turns])
        solution = np.linalg.lstsq(model, y[symbol], rcond=None)[0]
        assert error_db(taps[:, symbol], solution.reshape(2, -1)[:, :n_taps]) < -80
        assert error_db(residue[symbol], y[symbol] - model @ solution) < -80


@pytest.mark.parametrize("n_taps", [21, 64, 203])
def test_the_noise_level_of_a_map_leaves_its_peak_out(n_taps):
    cells = np.exp(1j * np.angle(noise(50, n_taps)))
    cells[20, n_taps - 3] = 100
    [(row, tap, _, level)] = _native.find_peaks(cells, n_taps, 1, 50, 0)
    assert (row, tap) == (20, n_taps - 3)
    # The level is corrected for what exponential noise would have above eight times its mean.
    assert level == pytest.approx(1 / (1 - 8 / np.expm1(8)), rel=1e-5)


def channel_noise(waveform):
    tx = oracles.ofdm_stream(oracles.data_symbols(np.random.default_rng(0), waveform.n_symbols, waveform.fft_len), 7)
    return through(jrc.target_channel(waveform, jrc.Array(2), [], seed=3), tx)


def test_noise_is_white_gaussian_and_the_same_on_every_set(instruction_set):
    waveform = jrc.Waveform(60e9, 5e6, 500, 7, 100)
    drawn = channel_noise(waveform)
    samples = drawn.ravel()
    assert stats.kstest(abs(samples) ** 2, "expon").pvalue > 1e-3
    assert stats.kstest(np.angle(samples) / (2 * np.pi) + 0.5, "uniform").pvalue > 1e-3
    spectrum = abs(np.fft.fft(samples, norm="ortho")) ** 2
    assert max(spectrum.max(), (abs(np.fft.fft(spectrum, norm="ortho")[1:]) ** 2).max()) < np.log(len(samples)) + 8
    _native.use_instruction_set(_native.instruction_sets()[-1])
    plainest = channel_noise(waveform)
    _native.use_instruction_set(instruction_set)
    assert error_db(plainest, drawn) < -115


@pytest.mark.parametrize("method", ["refined", "apes"])
@pytest.mark.parametrize(("order", "guard"), [(4, 0), (64, 20)])
def test_the_whole_chain(method, order, guard):
    tx, rx = oracles.record(WAVEFORM, ARRAY, TARGETS, order=order, guard=guard)
    assert_found(jrc.detect(tx, rx, WAVEFORM, ARRAY, method=method)[0].detections, TARGETS, cells=0.05)


def test_an_unknown_set_is_refused():
    with pytest.raises(ValueError, match="no instruction set mmx"):
        _native.use_instruction_set("mmx")
