# SPDX-License-Identifier: GPL-3.0-or-later
"""Removing the delay, phase and gain that a receiver gives each packet anew, alike on all its antennas.

The static part of the channel is the same in every packet, so each is moved to where it fits that part best.
"""

import numpy as np
from scipy import fft

from .._arrays import Complex, Real

PASSES, NEWTON_STEPS, OVERSAMPLING = 3, 3, 8
LEAST_STATIC_SHARE = 0.5
MOVER_OVER_MEDIAN = 3  # of the singular values; those of noise stay below 2.9
MOST_MOVERS, MOST_PATHS = 8, 3  # signals over time, and delays in each
PATH_OVER_NOISE = 12  # a power ratio, with 2 more for each antenna
LOADING = 1e-3  # for a mover that cannot be told from the static part


def align_packets(channel: Complex) -> tuple[Complex, str]:
    """[antenna, packet, subcarrier] with its strongest static path at zero delay, and a warning or none."""
    present = channel.any(axis=(0, 2))
    if not present.any() or not np.isfinite(channel).all():
        return channel, ""
    packets = channel[:, present].transpose(1, 0, 2).astype(complex)
    known = packets.any(axis=1, keepdims=True)
    turns = fft.fftshift(fft.fftfreq(channel.shape[-1]))  # for each sample of delay
    static = packets[np.argmax((abs(packets) ** 2).sum(axis=(1, 2)))].copy()
    for _ in range(PASSES):
        products = np.einsum("pak,ak->pk", packets, static.conj())
        advance = np.exp(2j * np.pi * np.outer(_best_delays(products[:, None], turns), turns))
        fits = (products * advance).sum(axis=1)
        packets *= (advance * np.exp(-1j * np.angle(fits))[:, None])[:, None]
        gains = abs(fits) / np.maximum(known[:, 0] @ (abs(static) ** 2).sum(axis=0), 1e-300)
        gains /= gains.mean()
        static = packets.sum(axis=0) / np.maximum(np.tensordot(gains, known, 1), 1e-300)
    # A packet that shares no subcarrier with the others cannot be placed.
    packets *= np.divide(1, gains, out=np.zeros_like(gains), where=gains > 0)[:, None, None]

    share = (abs(static * known) ** 2).sum() / (abs(packets) ** 2).sum()
    packets *= _owed_to_movers(np.where(known, packets - static, 0), static, turns)[:, None]
    advance = np.exp(2j * np.pi * _best_delays(static[None], turns) * turns)
    aligned = np.zeros_like(channel)
    aligned[:, present] = packets.transpose(1, 0, 2) * advance * np.exp(-1j * np.angle(static[0] @ advance))
    doubt = "less than half of the power is static, which is too little to align the packets by"
    return aligned, "" if share >= LEAST_STATIC_SHARE else doubt


def _best_delays(spectra: Complex, turns: Real) -> Real:
    """In samples, of the strongest path in each of [item, antenna, subcarrier]."""
    profiles = (abs(fft.ifft(spectra, OVERSAMPLING * len(turns))) ** 2).sum(axis=1)
    delays, slope = profiles.argmax(axis=1) / OVERSAMPLING, 2j * np.pi * turns
    for _ in range(NEWTON_STEPS):
        moved = spectra * np.exp(np.outer(delays, slope))[:, None]
        value, first, second = (moved @ slope**order for order in range(3))
        rise, bend = (
            (value.conj() * first).real.sum(axis=1),
            (abs(first) ** 2 + (value.conj() * second).real).sum(axis=1),
        )
        delays -= np.divide(rise, bend, out=np.zeros_like(rise), where=bend < 0).clip(-0.1, 0.1)
    return delays


def _owed_to_movers(changes: Complex, static: Complex, turns: Real) -> Complex:
    """The factors [packet, subcarrier] that give back what the fit took from the moving echoes.

    A mover resembles the static part a little. The fit takes that much of it for the packet's gain, phase and delay,
    which would copy the static paths to the mover's velocity. But a mover is a few delays, and fitting those to
    what is left of it shows how much is missing.
    """
    power = (abs(static) ** 2).sum(axis=0)
    offsets = turns - turns @ power / power.sum()
    shapes = np.array([static, offsets * static])  # what a change of gain or phase adds, and one of delay
    sizes = np.maximum(np.linalg.norm(shapes, axis=(1, 2)), 1e-300)
    shapes /= sizes[:, None, None]
    rest, flat = changes.reshape(len(changes), -1), shapes.reshape(2, -1)
    signals, strengths, patterns = np.linalg.svd(rest - rest @ flat.conj().T @ flat, full_matrices=False)
    noise = np.median(strengths)
    missing = np.zeros((len(rest), 2), complex)
    for n in np.flatnonzero(strengths > MOVER_OVER_MEDIAN * noise)[:MOST_MOVERS]:
        pattern = strengths[n] * patterns[n].reshape(static.shape)
        missing += np.outer(signals[:, n], _missing_from(pattern, shapes, turns, noise**2 / max(rest.shape)) / sizes)
    return 1 + missing[:, :1] + 1j * np.outer(missing[:, 1].imag, offsets)


def _missing_from(pattern: Complex, shapes: Complex, turns: Real, noise: float) -> Complex:
    """How much of each shape must be added to [antenna, subcarrier] to make it a sum of a few paths."""
    used, left, amounts = shapes[0].any(axis=0), pattern, np.zeros(2, complex)
    paths: list[Complex] = []
    for _ in range(MOST_PATHS):
        path = used * np.exp(-2j * np.pi * _best_delays(left[None], turns) * turns)
        if paths and (abs(left @ path.conj()) ** 2).sum() / used.sum() < (PATH_OVER_NOISE + 2 * len(left)) * noise:
            break
        paths += [path, path * turns]  # the second takes up an error in the delay
        basis, both = np.linalg.qr(np.transpose(paths))[0], np.array([pattern, *shapes])
        beside = (both - both @ basis.conj() @ basis.T).reshape(3, -1)
        products = beside[1:].conj() @ beside.T
        amounts = -np.linalg.solve(products[:, 1:] + LOADING * np.eye(2), products[:, 0])
        left = (beside[0] + amounts @ beside[1:]).reshape(pattern.shape)
    return amounts
