"""Streaming, cueing and the log. Research software, not a medical device."""

from fogkit.online.assistant import Assistant, replay
from fogkit.online.cueing import CueController
from fogkit.online.exercises import gait_initiation, response_inhibition, turns
from fogkit.online.log import Log, clinic_view, merge_logs, read_log
from fogkit.online.stream import Decision, Restart, Stream
from fogkit.online.stride_monitor import StrideMonitor

__all__ = [
    "Assistant",
    "CueController",
    "Decision",
    "Log",
    "Restart",
    "Stream",
    "StrideMonitor",
    "clinic_view",
    "gait_initiation",
    "merge_logs",
    "read_log",
    "replay",
    "response_inhibition",
    "turns",
]
