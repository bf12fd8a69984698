# SPDX-License-Identifier: GPL-3.0-or-later
"""The scatterers of each kind of object. docs/scenes.md names the published models, and what is assumed beyond them.

Places are seen from above and in the object's own axes: to its right + j ahead, in metres from its centre.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arrays import Complex, Real


class Progress(NamedTuple):
    """How far an object has come, at some instants. `effort` is the integral over time of the root of its speed."""

    time: Real
    speed: Real
    distance: Real
    effort: Real


Part = tuple[Complex | complex, float]  # its place at each instant, and its cross-section in m^2


class Kind(NamedTuple):
    """`parts` also takes the aspect: the radar's direction from the object, in degrees to the right of ahead."""

    length: float
    width: float
    rcs: float
    parts: Callable[[Progress, float], list[Part]]


def _from_db(level: float) -> float:
    return float(10 ** (level / 10))


def _wheel(hub: complex, radius: float, distance: Real, rcs: float) -> list[Part]:
    """Three points of a tyre that rolls without slip: still at the bottom, and twice as fast at the top."""
    turned = distance / radius + 7 * hub.real + 11 * hub.imag  # no two wheels are in step
    return [(hub + 1j * radius * np.sin(turned + 2 * np.pi * n / 3), rcs) for n in range(3)]


class _Face(NamedTuple):
    """A row of 3GPP TR 38.901, table 7.9.2.1-5. Angles are in degrees, and the zenith counts from straight up."""

    azimuth: float
    azimuth_width: float
    zenith: float
    zenith_width: float
    peak_dbsm: float
    depth_db: float

    def rcs(self, aspect: float) -> float:
        """For a radar at the vehicle's own height."""
        aside = (aspect - self.azimuth + 180) % 360 - 180
        loss = 12 * (aside / self.azimuth_width) ** 2 + 12 * ((90 - self.zenith) / self.zenith_width) ** 2
        return _from_db(self.peak_dbsm - min(loss, self.depth_db))


FRONT = _Face(0, 40.54, 71.75, 29.13, 14.99, 14.91)
BACK = _Face(180, 36.32, 79.65, 36.73, 13.90, 13.82)
RIGHT = _Face(90, 26.90, 79.70, 44.42, 20.60, 20.52)
LEFT = RIGHT._replace(azimuth=-90)
ROOF = _Face(0, np.inf, 0, 18.13, 21.12, 21.05)
CAR_LENGTH, CAR_WIDTH, CAR_HEIGHT, CAR_RCS = 5.0, 2.0, 1.6, _from_db(11.25)
TYRE_RCS = _from_db(-25)


def _vehicle(length: float, width: float, height: float, wheel_radius: float, axles: tuple[float, ...]) -> Kind:
    """A car's faces, with cross-sections in proportion to their areas. A long vehicle has a row of them."""
    n_sections = round(length / CAR_LENGTH)
    sections = 1j * length * ((np.arange(n_sections) + 0.5) / n_sections - 0.5)
    end = width * height / (CAR_WIDTH * CAR_HEIGHT)
    side = length * height / (CAR_LENGTH * CAR_HEIGHT)
    top = length * width / (CAR_LENGTH * CAR_WIDTH)
    faces = [(0.5j * length, FRONT, end), (-0.5j * length, BACK, end)]
    for aside, face, area in ((width / 2, RIGHT, side), (-width / 2, LEFT, side), (0, ROOF, top)):
        faces += [(aside + section, face, area / n_sections) for section in sections]
    hubs = [complex(aside, axle) for axle in axles for aside in (-width / 2, width / 2)]

    def parts(progress: Progress, aspect: float) -> list[Part]:
        tyres = [part for hub in hubs for part in _wheel(hub, wheel_radius, progress.distance, TYRE_RCS)]
        return [(place, area * face.rcs(aspect)) for place, face, area in faces] + tyres

    return Kind(length, width, CAR_RCS * (end + side) / 2, parts)


BODY_HEIGHT, BODY_RCS = 1.75, _from_db(-1.37)
THIGH, SHIN, UPPER_ARM, FOREARM = (BODY_HEIGHT * share for share in (0.245, 0.246, 0.188, 0.152))
HIP, SHOULDER = BODY_HEIGHT * 0.191 / 2, BODY_HEIGHT * 0.259 / 2


def _joint(cycle: Real, keys: tuple[float, ...], values: tuple[float, ...]) -> Real:
    """A periodic curve that eases from each value to the next. The keys are shares of the cycle, and span one."""
    step, share = np.divmod(np.interp((cycle - keys[0]) % 1 + keys[0], keys, np.arange(len(keys))), 1)
    return np.interp(step + share**2 * (3 - 2 * share), np.arange(len(values)), values)


def _pedestrian(progress: Progress, aspect: float) -> list[Part]:
    """Boulic's walk, seen from above. Speeds count in leg lengths a second, and a cycle is two steps."""
    leg = THIGH + SHIN
    pace = np.minimum(progress.speed / leg, 3)
    cycles = progress.effort / (1.346 * np.sqrt(leg))
    vigour = np.minimum(2 * pace, 1)
    support = 0.752 - 0.143 * np.sqrt(pace) / 1.346  # the share of a cycle for which a foot is down
    trunk = -0.021j * leg * vigour * np.sin(4 * np.pi * (cycles + 0.625 - support))
    least_bend, most_bend = (np.interp(pace, (0, 0.5, 1.3, 3), bends) for bends in ((3, 6, 14, 8), (3, 20, 44, 70)))

    parts: list[Part] = [(trunk, 0.5)]
    for side, cycle in ((1, cycles), (-1, cycles + 0.5)):
        # Each limb's angle, forwards from hanging straight down.
        thigh = np.radians(vigour * _joint(cycle, (-0.1, 0.5, 0.9), (25, -15, 25)))
        shin = thigh - np.radians(3 + vigour * _joint(cycle, (0.4, 0.75, 1, 1.4), (0, 67, 0, 0)))
        upper_arm = np.radians(3 - 9.88 * pace * (0.5 + np.cos(2 * np.pi * cycle)))
        forearm = upper_arm + np.radians(least_bend + (most_bend - least_bend) * np.sin(np.pi * cycle) ** 2)
        hip, shoulder = trunk + side * HIP, trunk + side * SHOULDER
        knee, elbow = hip + 1j * THIGH * np.sin(thigh), shoulder + 1j * UPPER_ARM * np.sin(upper_arm)
        foot, hand = knee + 1j * SHIN * np.sin(shin), elbow + 1j * FOREARM * np.sin(forearm)
        parts += [((hip + knee) / 2, 0.08), ((knee + foot) / 2, 0.06), (foot, 0.03)]
        parts += [((shoulder + elbow) / 2, 0.05), ((elbow + hand) / 2, 0.03)]
    return [(place, share * BODY_RCS) for place, share in parts]


BICYCLE_RCS, BICYCLE_WHEEL, CRANK, GEAR_RATIO = 1.0, 0.34, 0.17, 2.0


def _cyclist(progress: Progress, aspect: float) -> list[Part]:
    """Rider and frame, two wheels, and on each side a pedal and a leg that swings half as far."""
    pedal = 1j * CRANK * np.sin(progress.distance / (BICYCLE_WHEEL * GEAR_RATIO))
    parts: list[Part] = [(-0.1j, 0.5), (0.4j, 0.1), (-0.4j, 0.1)]
    for sign in (1, -1):
        parts += [(sign * (0.12 + pedal), 0.03), (sign * (0.12 + pedal / 2), 0.06)]
        parts += _wheel(sign * 0.55j, BICYCLE_WHEEL, progress.distance, 0.02)
    return [(place, share * BICYCLE_RCS) for place, share in parts]


DRONE_RCS, BLADE, BLADE_SHARE = _from_db(-12.81), 0.12, 0.01
# Each hub, and its turns a second. Neighbours turn opposite ways.
ROTORS = {0.13 + 0.13j: 91, -0.13 + 0.13j: -94, -0.13 - 0.13j: 97, 0.13 - 0.13j: -100}


def _drone(progress: Progress, aspect: float) -> list[Part]:
    """The body, and the tips of four rotors' two blades."""
    blades = {hub: BLADE * np.exp(2j * np.pi * rate * progress.time) for hub, rate in ROTORS.items()}
    tips: list[Part] = [
        (hub + sign * blade, BLADE_SHARE * DRONE_RCS) for hub, blade in blades.items() for sign in (1, -1)
    ]
    return [(0j, DRONE_RCS), *tips]


KINDS = {
    "point": Kind(0, 0, 1.0, lambda progress, aspect: [(0j, 1.0)]),
    "car": _vehicle(CAR_LENGTH, CAR_WIDTH, CAR_HEIGHT, wheel_radius=0.32, axles=(1.5, -1.4)),
    "lorry": _vehicle(13.0, 2.6, 3.0, wheel_radius=0.5, axles=(5.0, -2.6, -4.0)),
    "cyclist": Kind(1.8, 0.6, BICYCLE_RCS, _cyclist),
    "pedestrian": Kind(0.5, 0.5, BODY_RCS, _pedestrian),
    "drone": Kind(0.5, 0.5, DRONE_RCS, _drone),
}


class ClutterKind(NamedTuple):
    """A row of scatterers. A rough one has them at random places, with exponentially distributed cross-sections."""

    spacing: float
    rcs_per_metre: float
    is_rough: bool


CLUTTER_KINDS = {"rail": ClutterKind(2.0, 0.1, is_rough=False), "wall": ClutterKind(0.5, 0.3, is_rough=True)}
