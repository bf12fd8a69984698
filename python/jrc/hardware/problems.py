# SPDX-License-Identifier: GPL-3.0-or-later
"""What gr-jrc says about a faulty radio: the cause, and after a semicolon the cure. docs/faults.md lists them."""

from collections.abc import Sequence

from ..model import SPEED_OF_LIGHT, Waveform

SLIP = (
    "RX has slipped against TX, as when samples are lost or the sample clocks differ, so ranges are wrong; "
    "add --remeasure, which follows the static path"
)
LEAKAGE_GONE = "the leakage from TX to RX has gone; check that the radio still transmits, and the cables"
REFERENCE_LOST = "the static path that --remeasure follows is lost; check the cables and the gains, or start again"
SLIPS_TOO_OFTEN = "samples slip in every frame; lower samp_rate, or check the radio's link"
SLIP_FOLLOWED = "RX slipped against TX, and was followed; a frame in which it slips is left out"


def clipping(channel: int) -> str:
    return f"RX channel {channel} is clipping; lower rx_gain or tx_gain"


def silent(channel: int) -> str:
    return f"RX channel {channel} is silent; check its cable and rx_antenna"


def silent_tx(stream: int) -> str:
    return f"TX channel {stream} is silent, so angles are wrong; check its cable and tx_antenna"


def frequency_offset(frequency: float, waveform: Waveform) -> str:
    return (
        f"the leakage has a frequency offset of {offset_in_units(frequency, waveform)}, so velocities are wrong; "
        "give TX and RX one reference clock, or add --remeasure"
    )


def offset_followed(frequency: float, waveform: Waveform) -> str:
    return (
        "nothing is static, so the first echo is taken for the leakage, "
        f"and its frequency offset of {offset_in_units(frequency, waveform)} is corrected"
    )


def offset_in_units(frequency: float, waveform: Waveform) -> str:
    hertz = frequency * waveform.samp_rate
    share = hertz / waveform.center_freq
    return f"{hertz:+.0f} Hz ({share * 1e6:+.3g} ppm of the carrier, or {share * SPEED_OF_LIGHT / 2:+.1f} m/s)"


def out_of_range(delay: float) -> str:
    cure = f"give --offset or --remeasure (--offset {delay:.0f}, on top of any offset given)"
    where = f"{abs(delay):.0f} samples " + ("after TX, beyond the ranges searched" if delay > 0 else "before TX")
    return f"the strongest echo comes {where}; if it is the leakage, {cure}"


def inverted(channels: Sequence[int], n_channels: int) -> str:
    where = "RX" if len(channels) == n_channels else _named(channels)
    return f"the spectrum of {where} is inverted against TX; swap I and Q, or use the converter's other sideband"


def out_of_step(rx: Sequence[int] = (), tx: Sequence[int] = ()) -> str:
    return f"the samples of {_named(rx, tx)} have slipped against the others; start all channels together"


def channels_changed(rx: Sequence[int], tx: Sequence[int]) -> str:
    return (
        f"the static path has changed in gain, phase or delay on {_named(rx, tx)}, so angles are wrong; "
        "check the cables, and start again with --remeasure, which follows a slow drift"
    )


def wrong_order(*orders: tuple[Sequence[int], Sequence[int]]) -> str:
    """From the orders of the RX and the TX channels that fit alike."""
    choices = (
        " and ".join(
            f"the {side} channels in the order {', '.join(map(str, channels))}"
            for side, channels in zip(("RX", "TX"), order, strict=True)
            if list(channels) != sorted(channels)
        )
        for order in orders
    )
    return (
        f"the echoes fit the array only with {', or with '.join(choices)}, "
        "so angles are wrong; swap the cables or the files, or calibrate"
    )


def _named(rx: Sequence[int], tx: Sequence[int] = ()) -> str:
    return " and ".join(
        f"{side} channel{'s' * (len(channels) > 1)} {', '.join(map(str, channels))}"
        for side, channels in (("RX", rx), ("TX", tx))
        if channels
    )
