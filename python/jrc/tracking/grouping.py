# SPDX-License-Identifier: GPL-3.0-or-later
"""Clustering detections, joining the pieces of one object, and parting two that passed for one."""

from typing import NamedTuple

from scipy.cluster.hierarchy import fcluster, linkage

from .. import _tracking
from .objects import Object

MAX_INDEPENDENCE = 3.0  # s


def clusters(found: _tracking.Measurements) -> list[_tracking.Measurements]:
    """Groups in which every detection agrees with every other in place and in velocity."""
    labels = list(range(1, len(found) + 1))
    if len(found) > 1 and (distances := found.distances()).min() < _tracking.SAME:
        labels = fcluster(linkage(distances, "complete"), _tracking.SAME, "distance").tolist()
    groups: list[list[int]] = [[] for _ in range(max(labels, default=0))]
    for row, label in enumerate(labels):
        groups[label - 1].append(row)
    return [found.take(rows) for rows in groups]


class Neighbours(NamedTuple):
    pieces: list[tuple[Object, Object]]  # an older and a younger one that together could be one vehicle
    overshadowed: set[Object]  # those that could be the wheels or limbs of a better founded one
    suspects: set[Object]  # and of a confirmed one


def find_neighbours(objects: list[Object], radar_speed: float) -> Neighbours:
    found = Neighbours([], set(), set())
    for first, second, could_be_limb, could_be_one in _tracking.neighbours(objects, radar_speed):
        body, part = objects[first], objects[second]
        if could_be_limb:
            found.overshadowed.add(part)
            if body.number:
                found.suspects.add(part)
        one_track_is_lost = body.number and part.number and min(body.score, part.score) < 0
        if could_be_one and not one_track_is_lost:
            found.pieces.append((body, part) if first < second else (part, body))
    return found


def join_pieces(objects: list[Object], pieces: list[tuple[Object, Object]], seconds: float) -> list[Object]:
    """Two objects are one once they have been together for longer than the younger one had been on its own."""
    accompanied, absorbed = {younger for _, younger in pieces}, set()
    for thing in objects:
        if thing in accompanied:
            thing.independence = max(thing.independence - seconds, 0)
        elif thing.number:
            thing.independence = min(thing.independence + seconds, MAX_INDEPENDENCE)
    for whole, piece in pieces:
        if piece.independence <= 0 and whole not in absorbed and piece not in absorbed:
            whole.absorb(piece)
            whole.seen, whole.score = max(whole.seen, piece.seen), max(whole.score, piece.score)
            whole.n_hits, whole.number = max(whole.n_hits, piece.n_hits), whole.number or piece.number
            absorbed.add(piece)
    return [thing for thing in objects if thing not in absorbed]


def split_off(objects: list[Object], time: float) -> list[Object]:
    """Halves each object that is really two, and returns the halves that do not keep the number."""
    halves = []
    for thing in objects:
        if other := thing.split():
            half = Object(time, other)
            half.score, half.seen, half.suspect = thing.score, thing.seen, thing.suspect
            half.independence = thing.independence = MAX_INDEPENDENCE / 3
            halves.append(half)
    return halves
