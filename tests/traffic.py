# SPDX-License-Identifier: GPL-3.0-or-later
"""Made-up traffic as a detector would report it, and the scoring of tracks. As a script it measures the tracker."""

import sys
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from gnuradio import jrc
from gnuradio.jrc.tracking import track

CUT_OFF = 4.0  # metres
TICK = 0.002  # seconds between the points of a path


@dataclass(frozen=True)
class Thing:
    """Positions are x + jy. A manoeuvre is (from, to, acceleration along the path, yaw rate)."""

    start: complex
    velocity: complex
    length: float = 4.5
    width: float = 1.8
    rows: float = 3.0
    seen: tuple = (0, np.inf)
    manoeuvres: tuple = ()
    hidden: tuple = (0, 0)
    limbs: float = 0.0  # the share of rows with another velocity

    def path(self, duration):
        """Position, velocity, heading and yaw rate at each tick."""
        times = np.arange(0, duration + TICK, TICK)
        push, yaw = np.zeros((2, len(times)))
        for begin, end, acceleration, yaw_rate in self.manoeuvres:
            during = (begin <= times) & (times < end)
            push[during], yaw[during] = acceleration, yaw_rate
        heading = np.exp(1j * (np.angle(self.velocity) + np.cumsum(yaw) * TICK))
        velocity = np.maximum(abs(self.velocity) + np.cumsum(push) * TICK, 0) * heading
        position = np.cumsum(velocity) * TICK
        return self.start + position - position[round(self.seen[0] / TICK)], velocity, heading, yaw


def lorry(start, velocity, **more):
    return Thing(start, velocity, 16, 2.5, 6, **more)


def cyclist(start, velocity, **more):
    return Thing(start, velocity, 1.7, 0.5, 1.5, **more)


def walker(start, velocity, **more):
    return Thing(start, velocity, 0.4, 0.4, 1.5, **more)


@dataclass(frozen=True)
class Traffic:
    things: tuple
    duration: float = 10.0
    period: float = 0.05
    stds: tuple = (0.15, 0.1, 0.7)
    detection_probability: float = 0.85
    false_rows: float = 1.0
    posts: tuple = ()  # static scatterers
    radar_speed: float = 0.0
    one_antenna: bool = False
    aliased: float = 0.0  # the share of rows that have the flag; half of them are aliases
    dropped: float = 0.0

    def observe(self, seed):
        """The reports, and for each frame the true position of each thing in view."""
        rng, reports, truth = np.random.default_rng(seed), [], {}
        paths = [thing.path(self.duration) for thing in self.things]
        for frame, time in enumerate(np.arange(0, self.duration, self.period).tolist()):
            radar, echoes, truth[frame] = 1j * self.radar_speed * time, [], {}
            for name, (thing, path) in enumerate(zip(self.things, paths, strict=True)):
                centre, velocity, heading, yaw = (values[round(time / TICK)] for values in path)
                if not (thing.seen[0] <= time < thing.seen[1] and in_view(centre - radar)):
                    continue
                truth[frame][name] = 1j * abs(centre - radar) if self.one_antenna else centre - radar
                if rng.random() < self.detection_probability and not thing.hidden[0] <= time < thing.hidden[1]:
                    for _ in range(1 + rng.poisson(thing.rows - 1)):
                        arm = heading * complex(*rng.uniform(-0.5, 0.5, 2) * (thing.length, thing.width))
                        swing = rng.uniform(0, 2) if rng.random() < thing.limbs else 1
                        echoes.append((centre + arm - radar, velocity * swing + 1j * yaw * arm))
            echoes += [(post - radar, 0) for post in self.posts if in_view(post - radar) and rng.random() < 0.7]
            rows = [polar(place, velocity - 1j * self.radar_speed) for place, velocity in echoes]
            rows += list(rng.uniform((3, -35, -65), (200, 35, 65), (rng.poisson(self.false_rows), 3)))
            if rng.random() >= self.dropped:
                reports.append(jrc.Report(frame, time, tuple(self._detection(row, rng) for row in rows)))
        return reports, truth

    def _detection(self, row, rng):
        distance, velocity, angle = (row + rng.standard_normal(3) * self.stds).tolist()
        flagged = bool(rng.random() < self.aliased)
        velocity += flagged * float(rng.choice([-24, 0, 0, 24]))
        found = jrc.Detection(distance, velocity, angle, 20, 0, 0, *self.stds, flagged)
        return replace(found, angle_deg=None, angle_std_deg=None) if self.one_antenna else found


def in_view(place):
    return 4 < abs(place) < 200 and place.imag > 0.4 * abs(place)


def polar(place, velocity):
    return abs(place), -(velocity * np.conj(place)).real / abs(place), np.degrees(np.arctan2(place.real, place.imag))


def score(tracks, truth):
    """Mean GOSPA (p = 1, alpha = 2) in metres, and how often a thing passes to another track."""
    by_frame, owners, total, changes = defaultdict(list), {}, 0.0, 0
    for each in tracks:
        by_frame[each.frame].append(each)
    for frame, things in truth.items():
        names, found = list(things), by_frame[frame]
        distances = abs(np.subtract.outer(list(things.values()), [complex(each.x_m, each.y_m) for each in found]))
        total += CUT_OFF / 2 * (len(names) + len(found))
        for i, j in zip(*linear_sum_assignment(np.minimum(distances, CUT_OFF)), strict=True):
            if distances[i, j] < CUT_OFF:
                total += distances[i, j] - CUT_OFF
                # Where two things are this close, the pairing itself is in doubt.
                if np.sum(distances[:, j] < CUT_OFF) == 1:
                    changes += owners.get(names[i], found[j].track) != found[j].track
                    owners[names[i]] = found[j].track
    return total / len(truth), changes


STREET = Traffic(
    (
        Thing(-2 + 160j, -15j),
        Thing(2 + 8j, 12j, seen=(1, 9)),
        lorry(-5.5 + 140j, -11j),
        Thing(-40 + 70j, 10, seen=(1, 9)),
        cyclist(5 + 15j, 5j),
        walker(-7 + 30j, 1.4),
    )
)
RAILS = (*(7.5 + 1j * np.arange(6, 120, 2.0)), *(np.arange(-30, -10, 1.0) + 45j))
SCENES = {
    "street": STREET,
    "5 frames a second": replace(STREET, period=0.2),
    "2 frames a second": replace(STREET, period=0.5),
    "200 frames a second": replace(STREET, period=0.005, duration=4),
    "half the frames lost": replace(STREET, dropped=0.5),
    "detected half the time": replace(STREET, detection_probability=0.5),
    "20 false rows a frame": replace(STREET, false_rows=20),
    "coarse radar": replace(STREET, stds=(0.6, 0.3, 2.0)),
    "fine radar": replace(STREET, stds=(0.01, 0.005, 0.05)),
    "one antenna": replace(STREET, one_antenna=True),
    "a third uncertain": replace(STREET, aliased=0.3),
    "all uncertain": replace(STREET, aliased=1),
    "wheels and limbs": replace(STREET, things=tuple(replace(t, limbs=0.4, rows=2 * t.rows) for t in STREET.things)),
    "rail and wall": replace(STREET, posts=RAILS),
    "moving radar": Traffic(
        (Thing(40j, 15j), lorry(3.5 + 30j, 17j), Thing(-3.5 + 190j, -20j), Thing(-30 + 150j, 6)),
        radar_speed=15,
        posts=tuple(7.5 + 1j * np.arange(6, 350, 4.0)),
    ),
    "turns and stops": Traffic(
        (
            Thing(-2 + 90j, -10j, manoeuvres=((4, 7, 0, 0.52),)),
            Thing(2 + 10j, 20j, manoeuvres=((2, 4.5, -8, 0), (7, 10, 3, 0))),
            lorry(-45 + 100j, 7, manoeuvres=((3, 8, 0, -0.31),)),
            cyclist(-15 + 30j, 5j, manoeuvres=((0, 10, 0, 0.8),)),
        )
    ),
    "dense lanes": Traffic(
        (
            *(Thing(-2 + 1j * y, -12j) for y in (130, 145, 160)),
            Thing(2 + 10j, 10j),
            Thing(5.5 + 10j, 10j),
            lorry(-5.5 + 150j, -13j),
        ),
        duration=8,
    ),
    "people who cross": Traffic(
        (walker(-6 + 20j, 1.3), walker(6 + 20.5j, -1.3), walker(3 + 14j, 1.2j), walker(-10 + 40j, 1 - 1j))
    ),
    "hidden for 1.5 s": replace(
        STREET, things=tuple(replace(t, hidden=(2 + n, 3.5 + n)) for n, t in enumerate(STREET.things))
    ),
}


def measure(traffic, seed):
    reports, truth = traffic.observe(seed)
    return score(track(reports, radar_speed=traffic.radar_speed), truth)


if __name__ == "__main__":
    for name in sys.argv[2:] or SCENES:
        gospa, changes = np.array([measure(SCENES[name], seed) for seed in range(int(sys.argv[1]))]).T
        print(
            f"| {name} | {len(SCENES[name].things)} | {gospa.mean():.1f} | {gospa.max():.1f} | {changes.mean():.2f} |"
        )
