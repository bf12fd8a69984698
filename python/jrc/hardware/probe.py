# SPDX-License-Identifier: GPL-3.0-or-later
"""Measuring a path on a few symbols of a frame. Delays are in samples, frequencies in cycles a sample.

A path has a gain for each pair of a TX stream and an RX channel. A *round* is the shortest run of symbols that tells
the streams apart: one symbol, unless the streams take turns. Each round gives one least-squares estimate of all gains.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from .. import _native
from .._arrays import Complex, Indices, Real

Window = Callable[[int, int], Complex]  # (first, count) to [channel, sample], with zeros where there is nothing

TAPER_LOSS = 1.5  # of the Hann taper, which keeps echoes at other delays out
SIGNIFICANT = 4  # standard deviations
UNCHANGED = 0.06  # of a path's gains; a delay of 0.3 samples changes them by more over three symbols
HEARD = 25  # times what noise alone gives
TINY = 1e-30


class Path(NamedTuple):
    """`delay` holds at the frame's first sample. It grows by `rate` with each sample if the sample clocks differ."""

    delay: float
    frequency: float = 0.0
    rate: float = 0.0


@dataclass(frozen=True, eq=False)
class Sighting:
    """What a probe shows where `path` was expected.

    `better` is `path`, changed where the measurement differs significantly. `gains` is [stream, channel], each
    with the standard deviation `gain_error`. `snr` is that of one pair over `n_rounds` rounds, and `share` the
    path's part of the received power. The path is `steady` if it roughly keeps its gains through the frame, and `calm`
    if its power keeps within a few percent. `tear` is the share of that power which the worst round has at another
    delay, as after a loss of samples.
    """

    path: Path
    better: Path
    gains: Complex
    gain_error: float
    snr: float
    share: float
    n_rounds: int
    steady: bool
    calm: bool
    tear: float

    @property
    def power(self) -> float:
        return float(np.vdot(self.gains, self.gains).real)

    def is_torn(self, was_calm: bool = False) -> bool:
        """An echo a cell away can look like a small tear, but it does not leave the frame before calm."""
        return self.tear > (0.2 if was_calm else 0.9)

    @property
    def heard(self) -> bool:
        return self.snr > HEARD


class Probe:
    """The FFT windows of some rounds: `tx` [stream, symbol, sample] and `rx` [channel, symbol, sample], which it keeps.

    `starts` [round, symbol] are the times of TX's windows in the frame, and RX's were cut `lags` samples later.
    `spacing` is the mean time from one symbol to the next.
    """

    def __init__(self, tx: Complex, rx: Complex, starts: Indices, lags: Indices, spacing: float) -> None:
        self.tx, self.rx, self._starts, self._lags, self._spacing = tx, rx, starts, lags, spacing
        self.n_rounds, self._len = len(starts), tx.shape[-1]
        (self._tx_powers, tx_scale), (self.powers, rx_scale) = _normalise(tx), _normalise(rx)
        self.usable = bool(tx_scale and rx_scale)
        self._scale = tx_scale / (rx_scale or 1)
        self.gain = len(rx) * self._scale**2  # all RX power over that of one stream

    def mirrored(self) -> "Probe":
        """As if RX's spectrum were inverted."""
        return Probe(self.tx.copy(), self.rx.conj(), self._starts, self._lags, self._spacing)

    def without_leakage(self) -> "Probe":
        """Less the static echoes within two samples of zero range, which would hide weaker ones."""
        received, delays = fft.fft(self.rx), np.linspace(-2, 2, 7)
        responses = _fit_taps(self._spectra, received, delays) @ ramps(delays, self._len)
        received -= np.einsum("trk,tsk->rsk", responses.astype(np.complex64), self._spectra)
        return Probe(self.tx.copy(), fft.ifft(received), self._starts, self._lags, self._spacing)

    @cached_property
    def _spectra(self) -> Complex:
        return fft.fft(self.tx)

    @cached_property
    def frequencies(self) -> Real:
        """Those that TX uses, rising."""
        carriers = (self._spectra.real**2 + self._spectra.imag**2).sum(axis=(0, 1))
        return np.sort(_frequencies(self._len)[carriers >= 0.05 * carriers.mean()])

    @cached_property
    def band(self) -> "Band":
        return _band(self._len, float(self.frequencies[0]), float(self.frequencies[-1]))

    @cached_property
    def _grams(self) -> Complex:
        """[weight, round, stream, stream]: the inner products of the streams, with each of the band's weights."""
        spectra = self._spectra.swapaxes(0, 1)
        products = (self.band.weights[:, None, None] * spectra) @ spectra.conj().swapaxes(1, 2)
        return self._by_round(products, axis=1).astype(complex) / self._len

    @cached_property
    def _inverse(self) -> Complex:
        """[round, stream, stream], of the tapered inner products."""
        tapered = self._grams[0]
        return 1 / (tapered + TINY) if len(self.tx) == 1 else np.linalg.pinv(tapered, 1e-4, hermitian=True)

    def _by_round(self, values: Complex, axis: int) -> Complex:
        """Sums over the symbols of each round."""
        if self._starts.shape[1] == 1:
            return values
        return values.reshape(*values.shape[:axis], *self._starts.shape, *values.shape[axis + 1 :]).sum(axis + 1)

    def _delayed(self, path: Path) -> Complex:
        """[stream, symbol, subcarrier]: TX with the path's delay."""
        delays = (path.delay + path.rate * (self._starts + self._len / 2) - self._lags).ravel()
        return self._spectra * _phasors(np.outer(-delays[: None if path.rate else 1], _frequencies(self._len)))

    def _tuned(self, path: Path) -> Complex:
        """RX without the path's frequency."""
        if not path.frequency:
            return self.rx
        turned = self.rx * _phasors(-path.frequency * np.arange(self._len) % 1)
        turned *= _phasors(-path.frequency * (self._starts + self._lags - path.delay).reshape(-1, 1) % 1)
        return turned

    def _replicas(self, path: Path, count: int) -> Complex:
        """[weight, stream, symbol, sample]: the conjugate of delayed TX, filtered by the band's first weights."""
        replicas = fft.ifft(self._delayed(path) * self.band.weights[:count, None, None], overwrite_x=True)
        return np.conj(replicas, out=replicas)

    def _correlate(self, path: Path, count: int) -> Complex:
        """[weight, round, channel, stream]"""
        return self._by_round(self._tuned(path).swapaxes(0, 1) @ self._replicas(path, count).transpose(0, 2, 3, 1), 1)

    def gains(self, path: Path) -> Complex:
        """[round, stream, channel], at exactly the path's delay and frequency."""
        return (self._correlate(path, 1)[0] @ self._inverse).swapaxes(1, 2) * self._scale

    def power(self, path: Path) -> float:
        """At exactly the path's frequency."""
        return float((abs(self.gains(path).mean(axis=0)) ** 2).sum())

    def confirms(self, before: Sighting) -> bool:
        """Whether every round has the path as it was, but for a common phase. This takes a third of `sight`'s time."""
        gains = self.gains(before.path)
        overlap = complex(np.vdot(before.gains, gains.sum(axis=0)))
        errors = gains - before.gains * (overlap / (abs(overlap) or 1))
        return bool(np.vdot(errors, errors).real < UNCHANGED**2 * before.power)

    def sight(self, path: Path) -> Sighting:
        """The path must be known to about a sample, and to a third of a subcarrier."""
        (matched, sloped), (tapered, first, second, flat) = self._correlate(path, 2), self._grams
        fitted, n_rounds, n_samples = matched @ self._inverse, self.n_rounds, self._len * self._starts.shape[1]
        plain = fitted.reshape(n_rounds, -1).T  # [pair, round]
        strengths = (plain.real**2 + plain.imag**2).sum(axis=0) + TINY

        def along_path(products: Complex) -> Complex:
            return (products * fitted.conj()).sum(axis=(1, 2))

        # Whatever else RX holds counts as noise that is common to all channels, which errs on the safe side.
        received = self._by_round(self.powers.sum(axis=0), 0) / self._starts.shape[1] + TINY
        sent = along_path(fitted @ flat).real / (n_samples * strengths)  # TX's power, as the path weights the streams
        others = received - strengths * sent
        variances = np.maximum(abs(others), 1e-6 * received) * (np.einsum("nss->n", self._inverse).real + TINY)
        variances *= TAPER_LOSS * _share_of(tapered, flat) / self.band.width
        variance = float(variances.mean())
        phase_error = (variance / (2 * strengths.mean())) ** 0.5

        # The frequency is the slope of the phase from round to round, and the delay its slope across the band.
        signature = plain @ (plain[:, strengths.argmax()].conj() @ plain).conj()
        common = signature.conj() @ plain / (np.linalg.norm(signature) + TINY)
        times, coarse = self._starts.mean(axis=1) + self._len / 2, self._slow_frequency(common, phase_error)
        common = common * np.exp(-2j * np.pi * coarse * times)
        phases = _Line(times, np.angle(common * common.sum().conj()), phase_error)
        energies = along_path(matched).real + TINY
        spread = np.maximum(along_path(fitted @ (second - first @ self._inverse @ first)).real / energies, 1e-12)
        offsets = along_path(fitted @ first - sloped).imag / (2 * np.pi * spread * energies)
        delays = _Line(times, offsets.clip(-1.5, 1.5), phase_error / (2 * np.pi * spread.mean() ** 0.5))

        frequency = path.frequency + coarse + phases.slope / (2 * np.pi)
        frequency = _held(frequency, phases.slope_error / (2 * np.pi), 0, path.frequency)
        rate = _held(path.rate + delays.slope, delays.slope_error, 0, path.rate)
        delay = _held(path.delay + delays.mean - (rate - path.rate) * delays.centre, delays.mean_error, path.delay)
        if frequency != path.frequency:
            fitted = fitted * np.exp(-2j * np.pi * (frequency - path.frequency) * self._stream_times())[:, None]
        gains = fitted.mean(axis=0).T
        coherent = float(np.vdot(gains, gains).real)
        wobble = (strengths - abs(common) ** 2).mean() / max(1, gains.size - 1)
        return Sighting(
            path=path,
            better=Path(float(delay), float(frequency), float(rate)),
            gains=gains * self._scale,
            gain_error=(max(variance / gains.size, wobble) / n_rounds) ** 0.5 * self._scale,
            snr=coherent * n_rounds / variance,
            share=coherent * sent.mean() / received.mean(),
            n_rounds=n_rounds,
            steady=coherent > 0.8 * (strengths.mean() - variance),
            calm=np.ptp(strengths) < (0.03 + 8 * phase_error) * strengths.mean(),
            # A drift fits a step of one sample so well that no round loses much.
            tear=max(_tear(strengths, sent, others, variances), 0.5 * (delays.excess > 0.15)),
        )

    def _stream_times(self) -> Real:
        """[round, stream]: the middle of what each stream sends."""
        weights = self._tx_powers.reshape(-1, *self._starts.shape) + TINY
        return ((weights * self._starts).sum(axis=2) / weights.sum(axis=2)).T + self._len / 2

    def _slow_frequency(self, gains: Complex, phase_error: float) -> float:
        """From round to round. Of those that fit equally well, the one nearest to zero."""
        symbols = np.rint((self._starts[:, 0] - self._starts[0, 0]) / self._spacing).astype(int)
        slow = np.zeros(8 << int(symbols[-1]).bit_length(), np.complex64)
        slow[symbols] = gains
        fits = abs(fft.fft(slow, overwrite_x=True))
        good = _frequencies(len(slow))[fits >= fits.max() * (0.97 - min(0.3, 2 * phase_error**2))]
        return float(good[abs(good).argmin()]) / self._spacing

    def tune(self, paths: Sequence[Path]) -> Path | None:
        """The strongest of these at any frequency, if it stands out. One that fits well enough keeps its frequency."""
        spectra = []
        for path in paths:
            tones = fft.fft(self._tuned(path) * self._replicas(path, 1)[0, :, None], 2 * self._len)
            spectra.append((tones.real**2 + tones.imag**2).mean(axis=(0, 1, 2)))
        # A chirp fits as well a sample later and a subcarrier higher. The nearest frequency is then the likeliest.
        heights, offsets = np.max(spectra, axis=1), abs(_frequencies(2 * self._len))[np.argmax(spectra, axis=1)]
        best = int(
            np.where(heights >= 0.9 * heights.max(), offsets - 1e-9 * heights / (heights.max() + TINY), 1).argmin()
        )
        height, path, power = float(heights[best]), paths[best], spectra[best]
        contrast = height / (power.mean() + TINY)
        if contrast < chance_limit(self.n_rounds):  # other echoes are common to all channels, and do not average out
            return None
        cells = peak_position(power, int(power.argmax())) / 2
        # Longer rounds tell fewer frequencies apart by their phases, and so depend more on this estimate.
        error = 0.01 / self._starts.shape[1] + 0.4 / (self._starts.size * (contrast - 1)) ** 0.5
        return path._replace(frequency=path.frequency + _held(cells, error, 0) / self._len)

    def profiles(self, path: Path) -> Real:
        """[stream, channel, delay]: the power at the path's frequency, at whole samples after it, in a circle."""
        return self._profiles(self._delayed(path), fft.fft(self._tuned(path))) / self._len**2

    def _profiles(self, sent: Complex, received: Complex) -> Real:
        filters = sent.conj() * self.band.weights[0]
        taps = (fft.ifft(self._by_round(received * stream, axis=1), overwrite_x=True) for stream in filters)
        return np.array([(each.real**2 + each.imag**2).mean(axis=1) for each in taps])

    @cached_property
    def _lobes(self) -> tuple[Real, int]:
        """The profile of a lone path, and the delay at which its main lobe ends."""
        lobes = self._profiles(self._spectra, self._spectra).sum(axis=(0, 1))
        return lobes / (lobes[0] + TINY), int(np.ceil(2 / self.band.width))

    @property
    def period(self) -> int:
        """The delay after which a path repeats: the FFT's length, or less if each stream is a comb."""
        lobes, width = self._lobes
        repeats = np.flatnonzero(lobes[width : self._len // 2 + 1] > 0.25)
        return width + int(repeats[0]) if len(repeats) else self._len

    def peaks(self, profiles: Real) -> list[float]:
        """The delays of echoes that are neither noise nor side lobes, strongest first. With a comb, in one period."""
        (lobes, width), period = self._lobes, self.period
        # Between whole samples, a side lobe may be as high as the highest near it.
        lobes = np.maximum.reduce([np.roll(lobes, step) for step in (-1, 0, 1)]) + 1e-3 * (
            abs(_frequencies(self._len)) < 4 * width / self._len
        )
        profile = profiles.mean(axis=(0, 1))
        limit = np.full(self._len, np.median(profile) * chance_limit(self.n_rounds))
        tops = np.flatnonzero((profile > limit) & (profile >= np.roll(profile, 1)) & (profile > np.roll(profile, -1)))
        tops = tops[(tops + 1) % self._len < period]
        found = []
        for top in tops[np.argsort(-profile[tops])][:32]:
            if profile[top] > limit[top]:
                found.append(peak_position(profile, top))
                limit += 4 * profile[top] * np.roll(lobes, top)
        return found

    def taps(self, path: Path, delays: Real) -> Complex:
        """[stream, channel, delay]: the filter from TX to RX that fits best, with taps so much later than the path."""
        return _fit_taps(self._delayed(path), fft.fft(self._tuned(path)), delays) * self._scale


def ramps(delays: Real, length: int) -> Complex:
    """[delay, subcarrier]: the response of each delay."""
    return np.exp(-2j * np.pi * np.outer(delays, _frequencies(length)))


def _fit_taps(sent: Complex, received: Complex, delays: Real) -> Complex:
    """[stream, channel, delay], by least squares over all streams at once."""
    slopes, conjugates = ramps(delays, sent.shape[-1]), sent.conj()
    matched = np.einsum("rsk,tsk->rtk", received, conjugates, dtype=complex) @ slopes.conj().T
    cross = np.einsum("tsk,usk->tuk", sent, conjugates, dtype=complex)
    gram = np.block([[(slopes * spectrum) @ slopes.conj().T for spectrum in row] for row in cross])
    taps = matched.reshape(len(received), -1) @ np.linalg.pinv(gram, 1e-6, hermitian=True)
    return taps.reshape(matched.shape).swapaxes(0, 1)


def _share_of(part: Complex, whole: Complex) -> Real:
    """Of the energy in each of [round, stream, stream]."""
    return (np.einsum("nss->n", part).real + TINY) / (np.einsum("nss->n", whole).real + TINY)


def _tear(strengths: Real, sent: Real, others: Real, variances: Real) -> float:
    """An echo in the same cell also weakens the path, but what is lost then does not turn up in the `others`."""
    best = strengths.argmax()
    lost = 1 - strengths / strengths[best]
    certain = strengths[best] ** 0.5 - strengths**0.5 > 5 * ((variances + variances[best]) / 2) ** 0.5
    elsewhere = others - others[best] > lost * strengths[best] * sent / 2
    return float(lost.max(where=certain & (elsewhere | (lost > 0.997)), initial=0))


def window_on(samples: Complex, start: int = 0) -> Window:
    """For [channel, sample], whose first sample has the time `start`."""

    def window(first: int, count: int) -> Complex:
        first -= start
        if 0 <= first <= samples.shape[1] - count:
            return samples[:, first : first + count]
        out = np.zeros((len(samples), count), np.complex64)
        part = samples[:, max(0, first) : max(0, first + count)]
        out[:, max(0, -first) :][:, : part.shape[1]] = part
        return out

    return window


def chance_limit(count: int) -> float:
    """What the mean of so many noise powers, each of mean 1, exceeds less than once in a billion times."""
    return 1 + (42 / count) ** 0.5 + 21 / count


class _Line:
    """A straight line through values with a standard deviation of `error`, or of their own scatter if that is more."""

    def __init__(self, times: Real, values: Real, error: float) -> None:
        count = len(times)
        self.centre, self.mean = float(times.sum()) / count, float(values.sum()) / count
        times, values = times - self.centre, values - self.mean
        moment = float(times @ times) + TINY
        self.slope = float(times @ values) / moment
        variance = max(error**2, (float(values @ values) - self.slope**2 * moment) / max(1, count - 2))
        self.excess = variance**0.5 - 2 * error  # the scatter that noise does not explain
        self.mean_error, self.slope_error = (variance / count) ** 0.5, (variance / moment) ** 0.5


def _held(measured: float, error: float, *expected: float) -> float:
    """The first expected value that the measurement does not refute. A radio that keeps still thus gains no noise."""
    return next((value for value in expected if abs(measured - value) < SIGNIFICANT * error), measured)


class Band(NamedTuple):
    weights: Real  # [weight, subcarrier]: the taper times frequency to the powers 0, 1 and 2; and then 1
    width: float  # of the sample rate


@lru_cache(maxsize=16)
def _band(length: int, low: float, high: float) -> Band:
    frequencies, width = _frequencies(length), high - low + 1 / length
    taper = np.cos(np.pi * ((frequencies - (low + high) / 2) / width).clip(-0.5, 0.5)) ** 2
    return Band(np.vstack([taper * frequencies ** np.arange(3)[:, None], np.ones(length)]).astype(np.float32), width)


@lru_cache(maxsize=16)
def _frequencies(length: int) -> Real:
    return np.fft.fftfreq(length, 1)


def _phasors(turns: Real) -> Complex:
    angles = (2 * np.pi * turns).astype(np.float32)
    out = np.empty(angles.shape, np.complex64)
    out.real, out.imag = np.cos(angles), np.sin(angles)
    return out


def _normalise(windows: Complex) -> tuple[Real, float]:
    """Scale to unit power, in place. Returns each window's power and the factor, which is 0 if there is none."""
    length = windows.shape[-1]
    powers = _native.energy(windows.reshape(-1, 1, length)).reshape(windows.shape[:-1]) / length
    mean = float(powers.mean())
    if not 1e-60 < mean < 1e60:
        windows[:] = 0
        return np.zeros(powers.shape), 0.0
    windows.view(np.float32)[:] *= np.float32(mean**-0.5)
    return powers / mean, mean**-0.5


def peak_position(power: Real, top: int) -> float:
    """Between the points of a circle, and from minus to plus half of it."""
    before, at, after = np.log(power.take([top - 1, top, top + 1], mode="wrap").astype(float) + TINY)
    return float(
        (top + (before - after) / min(-TINY, 2 * (before + after) - 4 * at) + len(power) / 2) % len(power)
        - len(power) / 2
    )
