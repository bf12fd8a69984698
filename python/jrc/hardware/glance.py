# SPDX-License-Identifier: GPL-3.0-or-later
"""A quick check that a healthy radio is as it was, which spares most of its frames the full measurement."""

import numpy as np

from .. import _native
from .._arrays import Complex
from .capture import Capture
from .probe import Path, ramps

TRUSTED_AFTER = 8  # healthy frames in a row
MEASURED_EVERY = 16  # frames, for what changes too slowly for a glance to notice
TAPS = np.arange(-3, 4)  # around the path
MOST_CHANGE = 0.2  # of the path; a slip of one sample makes about 1


class Glance:
    """Compares the first and the last round of a frame with what the reference path should deliver.

    A slip anywhere in the frame moves the last round. Ask `suffices` about each frame. Where it does not, measure the
    frame, and tell `learn` the outcome.
    """

    def __init__(self) -> None:
        self._n_healthy = self._n_spared = 0
        self._path: Path | None = None
        self.tx = self.rx = np.zeros((0, 0, 0), np.complex64)  # the windows that it last looked at

    def suffices(self, capture: Capture) -> bool:
        if self._n_healthy < TRUSTED_AFTER or self._n_spared + 1 >= MEASURED_EVERY:
            return False
        self.tx, self.rx = capture.windows(self._path or Path(0), self._rounds)[:2]
        if self._path and not self._matches(self.tx, self.rx):
            self._n_healthy = 0
            return False
        self._n_spared += 1
        return True

    def learn(self, capture: Capture, healthy: bool, path: Path | None, tolerance: float = MOST_CHANGE) -> None:
        """Later frames may differ by `tolerance` times the path. With no path, they only give their windows."""
        is_still = path is None or not (path.frequency or path.rate)
        same_kind = self._n_healthy < TRUSTED_AFTER or (path is None) == (self._path is None)
        self._n_healthy, self._n_spared = self._n_healthy + 1 if healthy and is_still and same_kind else 0, 0
        if self._n_healthy != TRUSTED_AFTER:
            return
        self._path, self._rounds = path, capture.rounds[[0, -1]]
        if path is None:
            return
        probe, length = capture.probe(path, 16), capture.waveform.fft_len
        lag = capture.windows(path, self._rounds)[3].flat[0]
        self._responses = (probe.taps(path, TAPS) @ ramps(TAPS + path.delay - lag, length)).astype(np.complex64)
        # The taper finds a change of gain or phase, and its product with the frequency a change of delay.
        (taper, sloped, _, _), width = probe.band
        sloped = sloped - taper * sloped.sum() / taper.sum()
        self._weights = np.array([taper, 2 * np.pi * sloped / width], np.complex64).T
        self._tolerance = min(tolerance, MOST_CHANGE * width)

    def _matches(self, tx: Complex, rx: Complex) -> bool:
        spectra = _native.spectra(np.concatenate([tx, rx]))
        with np.errstate(all="ignore"):  # samples that are not finite just fail
            expected = (self._responses[:, :, None] * spectra[: len(tx), None]).sum(axis=0)
            products = np.array([expected, spectra[len(tx) :]]) * expected.conj()
            wanted, found = (products @ self._weights).reshape(2, len(rx), 2, -1, 2).sum(axis=3)
            energies = wanted[..., :1].real  # [channel, round, 1]
            return bool((abs(found - wanted) < self._tolerance * np.maximum(energies, energies.mean(axis=0))).all())
