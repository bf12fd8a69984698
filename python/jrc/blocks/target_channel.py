# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel emulator. Its samples are made in C++, which asks `scenes` once a frame where the objects are."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from .. import _native
from ..geometry import geometry_of
from ..model import Array, Impairments, LinkBudget, Target, Waveform
from ..scenes.echoes import Echoes, joined
from ..scenes.objects import Clutter, Ego, Member, PathTable, SceneObject, named
from ..scenes.traced import TracedEchoes
from .shutdown import stop_flowgraphs_at_exit


@dataclass
class _Radar:
    """What the echoes depend on. The scene function holds this and not the block, which could then never end."""

    period: float
    array: Array
    link: LinkBudget


class target_channel(_native.target_channel):
    """Echoes of a scene: `array.n_streams` TX streams in, `array.n_rx` out. Every setter acts from the next frame on.

    `targets` holds any of `Target`, `SceneObject`, `Clutter` and `PathTable`; `ego` moves among objects and clutter.
    With a `period` the frames start that many seconds apart, and the streams hold only the frames.

    The noise has the mean power of an occupied TX subcarrier, so a target's `snr_db` holds at any input level, and for
    each stream on its own. Objects and clutter behind the array are heard only if it has depth, as a ring has.
    `ici=False` holds each echo's phase still during a symbol, which takes away the inter-carrier interference.
    `move_targets=False` puts the scene back where it began whenever a frame starts. `link` turns cross-sections into
    SNRs. The port "truth" gives each frame's targets, and a message to the port "targets" replaces them.
    """

    def __init__(
        self,
        waveform: Waveform,
        array: Array,
        targets: Iterable[Member],
        *,
        noise: bool = True,
        ici: bool = True,
        move_targets: bool = True,
        link: LinkBudget | None = None,
        impairments: Impairments | None = None,
        seed: int = 0,
        ego: Ego | None = None,
        period: float | None = None,
    ) -> None:
        super().__init__(waveform, array, seed)
        stop_flowgraphs_at_exit()
        self._waveform, self._seed = waveform, seed
        self._radar = _Radar(waveform.frame_time, array, LinkBudget())
        self._start_scene(targets, ego)
        self.set_noise(noise)
        self.set_ici(ici)
        self.set_move_targets(move_targets)
        self.set_link(link)
        self.set_impairments(impairments)
        self.set_period(period)

    def set_targets(self, targets: Iterable[Member]) -> None:
        """Replace the scene. Its time starts again from 0."""
        self._start_scene(targets, self._ego)

    def set_ego(self, ego: Ego | None) -> None:
        """Replace the radar's motion. The scene starts again."""
        self._start_scene(self._members, ego)

    def set_array(self, array: Array) -> None:
        """Move the elements or turn the transmit beam. The numbers of streams and antennas must stay."""
        super().set_array(array)
        self._radar.array = array

    def set_link(self, link: LinkBudget | None) -> None:
        """Replace the power, the antennas' gain and the noise figure. None gives the defaults."""
        super().set_link(link)
        self._radar.link = link or LinkBudget()

    def set_period(self, period: float | None) -> None:
        """Set the seconds from one frame's start to the next one's. None leaves no pause."""
        super().set_period(period)
        rate = self._waveform.samp_rate
        self._radar.period = self._waveform.frame_time if period is None else math.floor(period * rate + 0.5) / rate

    def _start_scene(self, targets: Iterable[Member], ego: Ego | None) -> None:
        if not isinstance(ego, Ego | None):
            raise TypeError(f"expected a jrc.Ego (got {ego!r})")
        members = named(targets)
        in_plane = [member for member in members if isinstance(member, SceneObject | Clutter)]
        echoes = Echoes(in_plane, ego or Ego(), self._waveform, self._seed)
        tables = [TracedEchoes(member, self._waveform) for member in members if isinstance(member, PathTable)]
        radar = self._radar

        def more(time_s: float) -> _native.SceneFrame:
            traced = (table.during(time_s, radar.period, radar.array, radar.link) for table in tables)
            return _native.SceneFrame(*joined([echoes.during(time_s, geometry_of(radar.array).has_depth), *traced]))

        points = [member for member in members if isinstance(member, Target)]
        self._set_scene(points, more if in_plane or tables else None)
        self._members, self._ego = members, ego
