# SPDX-License-Identifier: GPL-3.0-or-later
"""A range-velocity map of a frame, for people to look at. No detection depends on it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from .._arrays import Complex, Real
from .._threads import one_blas_thread
from ..detector import Detector, delay_within_prefix
from .frame import Frame
from .refiner.image import Image
from .refiner.scene import Scene
from .taper import delay_axis, window

FAINTEST_DATA = 0.01  # of the mean power; dividing by less would only raise the noise
LOWEST_DB, DYNAMIC_RANGE = -30, 1e-14  # without noise, the median may be zero


class NoMap(ValueError):
    """The frame's samples are unusable."""


@dataclass(frozen=True, eq=False)
class RangeVelocityMap:
    """`level_db` is [range, velocity], in dB over the median cell. The axes rise, and give each cell's centre."""

    level_db: Real
    range_m: Real
    velocity_mps: Real


class Cube(NamedTuple):
    """The complex map of each element of the virtual array, [element, velocity, range], with Hann tapers."""

    values: Complex
    range_m: Real
    velocity_mps: Real


def frame_map(frame: Frame, detector: Detector | None = None, *, unfold: bool = True) -> RangeVelocityMap:
    """The power of all antennas and TX streams, over the ranges and velocities that the detector searches.

    Every echo is free of ICI and lies at its true velocity, as the refiner sees it. Without `unfold`,
    this is the plain 2-D FFT: its unambiguous velocities, and the ranges within the cyclic prefix.
    """
    values, ranges, velocities = cube_of(frame, detector or Detector(), unfold=unfold)
    return RangeVelocityMap(over_median((values.real**2 + values.imag**2).sum(axis=0).T), ranges, velocities)


def over_median(power: Real) -> Real:
    noise = max(float(np.median(power)), DYNAMIC_RANGE * float(power.max()), 1e-30)
    return 10 * np.log10(np.maximum(power / noise, 10 ** (LOWEST_DB / 10)))


def shrunk(picture: RangeVelocityMap, n_ranges: int, n_velocities: int) -> RangeVelocityMap:
    """With at most so many cells, each the highest of those that it stands for, so that no peak is lost."""

    def along(levels: Real, axis: Real, most: int) -> tuple[Real, Real]:
        step = math.ceil(len(axis) / most)
        starts = np.arange(0, len(axis), step)
        return np.maximum.reduceat(levels, starts).T, axis[starts] + (axis[step - 1] - axis[0]) / 2

    levels, ranges = along(picture.level_db, picture.range_m, n_ranges)
    levels, velocities = along(levels, picture.velocity_mps, n_velocities)
    return RangeVelocityMap(levels, ranges, velocities)


@one_blas_thread()
def cube_of(frame: Frame, detector: Detector, *, unfold: bool = True) -> Cube:
    waveform = frame.waveform
    detector.check(waveform, frame.array)
    if fault := frame.find_fault():
        raise NoMap(f"frame {frame.index} has no map: {fault}")
    values, delays, dopplers = (_clean_map if unfold else _fft_map)(frame, detector)
    return Cube(values, delays * waveform.range_cell, dopplers * waveform.velocity_cell)


def _clean_map(frame: Frame, detector: Detector) -> tuple[Complex, Real, Real]:
    searched = np.array(detector.velocities) / frame.waveform.velocity_cell
    try:
        scene = Scene(frame, detector)
        scene.cancel()
        image = Image(scene.cells, scene.residue, searched, scene.static_responses())
        image.draw_points(scene.points)
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        raise NoMap(f"frame {frame.index} has no map: the refiner's arithmetic failed: {error}") from None
    delays, dopplers = image.delays, image.grid.dopplers
    taps = slice(*np.searchsorted(delays, [0, detector.max_delay(frame.waveform) + 1]))
    rows = slice(*np.searchsorted(dopplers, [searched[0] - 1, searched[1] + 1.01]))
    return image.values[:, rows, taps], delays[taps], dopplers[rows]


def _fft_map(frame: Frame, detector: Detector) -> tuple[Complex, Real, Real]:
    """Divide by each stream's data, taper, and transform both ways."""
    n_symbols, n_taps = frame.waveform.n_symbols, delay_within_prefix(detector, frame.waveform) + 1
    data, echoes = (fft.fft(samples / abs(samples).max()) for samples in (frame.tx_streams, frame.rx))
    power = abs(data) ** 2
    tapers = np.outer(window("hann", n_symbols), delay_axis("hann", power.mean(axis=(0, 1)), n_taps).weights)
    dividers = (tapers * data.conj() / np.maximum(power, FAINTEST_DATA * power.mean())).astype(np.complex64)
    profiles = np.concatenate([fft.ifft(echoes * divider)[..., :n_taps] for divider in dividers])
    values = fft.fftshift(fft.fft(profiles, 2 * n_symbols, axis=1), axes=1)
    return values, np.arange(n_taps, dtype=float), np.arange(-n_symbols, n_symbols) / 2
