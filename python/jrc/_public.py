# SPDX-License-Identifier: GPL-3.0-or-later
"""The names that `from gnuradio import jrc` offers."""

from ._native import frame_capture, link_channel
from .blocks.aligner import aligner
from .blocks.failure import BlockError, run
from .blocks.files import sigmf_sink, sigmf_source
from .blocks.frame_source import frame_source
from .blocks.link import file_packets, link_receiver
from .blocks.logs import detection_log, track_log
from .blocks.maps import range_velocity_map
from .blocks.radar import radar
from .blocks.settings import change
from .blocks.stage import FrameStage
from .blocks.steps import apes, cfar_sink, fft_sink, music, refiner
from .blocks.target_channel import target_channel
from .blocks.tracker import tracker
from .blocks.usrp import usrp
from .detector import Detector
from .estimated import open_channel
from .hardware.radio import Radio
from .hardware.virtual import virtual_radio
from .io.dataframe import to_dataframe
from .io.scenario_file import load_scenario
from .io.table_reader import load_reports, load_tracks
from .model import Array, Detection, Framing, Impairments, LinkBudget, Report, Target, Waveform
from .numerology import Numerology
from .pattern import Pattern
from .recorded import open_recording
from .scenario import Scenario, Simulation, Sweep, five_targets
from .scenes.objects import Clutter, Ego, PathTable, SceneObject
from .sensing import Frame, detect
from .sensing.picture import frame_map
from .simulation import simulate
from .snr import integration_gain_db
from .tracking import Track, track

__all__ = [
    "Array",
    "BlockError",
    "Clutter",
    "Detection",
    "Detector",
    "Ego",
    "Frame",
    "FrameStage",
    "Framing",
    "Impairments",
    "LinkBudget",
    "Numerology",
    "PathTable",
    "Pattern",
    "Radio",
    "Report",
    "Scenario",
    "SceneObject",
    "Simulation",
    "Sweep",
    "Target",
    "Track",
    "Waveform",
    "aligner",
    "apes",
    "cfar_sink",
    "change",
    "detect",
    "detection_log",
    "fft_sink",
    "file_packets",
    "five_targets",
    "frame_capture",
    "frame_map",
    "frame_source",
    "integration_gain_db",
    "link_channel",
    "link_receiver",
    "load_reports",
    "load_scenario",
    "load_tracks",
    "music",
    "open_channel",
    "open_recording",
    "radar",
    "range_velocity_map",
    "refiner",
    "run",
    "sigmf_sink",
    "sigmf_source",
    "simulate",
    "target_channel",
    "to_dataframe",
    "track",
    "track_log",
    "tracker",
    "usrp",
    "virtual_radio",
]
