"""The live loop of Pepa's, Mazilu's and GaitAssist's systems: sense, detect, cue, log."""

import json
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple
from typing import Any, Literal, NamedTuple

import numpy as np

from fogkit.data.recording import Recording
from fogkit.errors import FogkitError, option
from fogkit.methods.base import Detector
from fogkit.online.cueing import CueController, step_cadence
from fogkit.online.exercises import Prompt
from fogkit.online.log import Log
from fogkit.online.stream import Decision, Restart, Stream

CADENCE_S = 4.0
COMMIT_S = 5.0
_SAME_S = 1e-5
"""Times this close are the same moment."""


class _Vote(NamedTuple):
    """A sensor's latest decision, and when that runs out."""

    frozen: bool
    until_s: float


def _settings_of(stream: Stream) -> dict[str, Any]:
    """What the log keeps of a stream: its method, with the settings and the single numbers that it learned."""
    detector = stream.detector
    learned = {name: value for name, value in vars(detector).items() if name.endswith("_") and np.isscalar(value)}
    return {"method": type(detector).__name__, **detector.get_params(deep=False), **learned, "rate_hz": stream.rate_hz}


class Assistant:
    """Joins zero, one or more streams to a cue controller, an exercise and a log.

    Args:
        streams: By name, such as "left" and "right". With none there is no detection, but exercises still run.
        combine: Whether `either` sensor or `both` must call a freeze; a sensor that has dropped out is not waited for.
            GaitAssist does not say, but runs its ankles as independent threads, which amounts to `either`.
        exercise: Prompts in time order. Their rhythms go through the same controller as the cues for freezes.
        log: Committed whenever an episode starts or ends, every 5 s of signal, and when it is closed.

    Attributes:
        episodes_s: Start and end of the latest detected episodes, up to 1,000.

    Example:
        >>> from fogkit.data import synthetic_cohort
        >>> from fogkit.methods import Bachlin
        >>> walk = synthetic_cohort()[0].select("ankle")
        >>> assistant = Assistant({"left": Stream(Bachlin(), walk.rate_hz)}, CueController())
        >>> events = assistant.push({"left": walk.acc_g})
        >>> assistant.controller.cues[0].reason
        'freeze'
    """

    def __init__(
        self,
        streams: Mapping[str, Stream],
        controller: CueController,
        *,
        combine: Literal["either", "both"] = "either",
        exercise: Iterable[Prompt] = (),
        log: Log | None = None,
    ) -> None:
        option("way to combine", combine, ("either", "both"))
        self.streams = dict(streams)
        self.controller = controller
        self.combine = combine
        self.log = log
        self.episodes_s: deque[tuple[float, float]] = deque(maxlen=1000)
        self._prompts = deque(sorted(exercise))
        self._votes: dict[str, _Vote] = {}
        self._recent: np.ndarray = np.empty((0, 3))
        self._covered_s = -np.inf
        self._committed_s = -np.inf
        self._cadence_s = -np.inf
        self._frozen = False
        if log:
            log.settings = self._settings()

    def push(self, chunks: Mapping[str, np.ndarray], time_s: float | None = None) -> list[Decision | Restart | Prompt]:
        """Take each sensor's samples for the same stretch of time. Gives the decisions, restarts and prompts due."""
        moments: dict[float, list[tuple[str, Decision | Restart]]] = {}
        for name, chunk in chunks.items():
            for event in self._sense(name, chunk, time_s):
                moments.setdefault(round(event.time_s, 6), []).append((name, event))

        events: list[Decision | Restart | Prompt] = []
        for now_s in sorted(moments):
            events += self._play(now_s)
            for name, event in moments[now_s]:
                events.append(event)
                self._note(event, name)
            self._respond(now_s)

        now_s = max((self.streams[name].time_s for name in chunks), default=time_s or 0.0)
        events += self._play(now_s)
        first = next(iter(self.streams), "")
        if self.controller.own_cadence and first in chunks:
            restarted = any(isinstance(event, Restart) for event in events)
            self._follow_cadence(self.streams[first], chunks[first], restarted)
        if now_s >= self._committed_s + COMMIT_S:
            self._committed_s = now_s
            self._commit()
        return events

    def _commit(self) -> None:
        if self.log:
            self.log.commit()

    def _settings(self) -> dict[str, Any]:
        cueing = {name: getattr(self.controller, name) for name in ("hold_s", "tempo_bpm", "pattern", "own_cadence")}
        sensors = {name: _settings_of(stream) for name, stream in self.streams.items()}
        return {"cueing": cueing, "combine": self.combine, "sensors": sensors}

    def _record(self, table: str, *values: Any) -> None:
        if self.log:
            self.log.add(table, *values)

    def _sense(self, name: str, chunk: np.ndarray, time_s: float | None) -> list[Decision | Restart]:
        stream = self.streams[option("stream", name, self.streams)]
        events = stream.push(chunk, time_s)
        if self.log and self.log.raw and len(chunk):
            start_s = stream.time_s - len(chunk) / stream.rate_hz
            self._record("samples", name, start_s, stream.rate_hz, stream.columns, np.asarray(chunk, "<f8").tobytes())
        return events

    def _note(self, event: Decision | Restart, name: str) -> None:
        if isinstance(event, Restart):
            self._record("restarts", name, *event)
            return
        detector = self.streams[name].detector
        self._votes[name] = _Vote(event.frozen, event.time_s + detector.hop / detector.rate_hz)
        if self.log:
            features = json.dumps(event.features.tolist())
            self._record("decisions", name, event.time_s, event.score, event.frozen, features)

    def _respond(self, now_s: float) -> None:
        """Combine the sensors' current decisions; then count time, grow the episode and trigger the cue."""
        votes = [vote for vote in self._votes.values() if vote.until_s > now_s + _SAME_S]
        if not votes:
            return
        calls = [vote.frozen for vote in votes]
        frozen = any(calls) if self.combine == "either" else all(calls)
        until_s = min(vote.until_s for vote in votes)
        unbroken = now_s <= self._covered_s + _SAME_S
        if self.log:
            self.log.monitored_s += max(until_s - max(now_s, self._covered_s), 0)
        self._covered_s = max(until_s, self._covered_s)
        if frozen:
            start_s = now_s
            if self._frozen and unbroken:
                start_s, _ = self.episodes_s.pop()
            self.episodes_s.append((start_s, until_s))
            self._record("episodes", start_s, until_s)
            self._record("cues", *astuple(self.controller.trigger(now_s)))
        if frozen != self._frozen:
            self._frozen = frozen
            self._commit()

    def _play(self, now_s: float) -> list[Prompt]:
        due = []
        while self._prompts and self._prompts[0].time_s <= now_s:
            prompt = self._prompts.popleft()
            due.append(prompt)
            if prompt.kind == "rhythm":
                cue = self.controller.trigger(prompt.time_s, "exercise", prompt.duration_s)
                self._record("cues", *astuple(cue))
        return due

    def _follow_cadence(self, stream: Stream, chunk: np.ndarray, restarted: bool) -> None:
        """Once a second, tell the controller the cadence of the last few seconds, if they held no detected freeze."""
        joined = np.vstack([self._recent, np.asarray(chunk)[:, :3]])
        self._recent = joined[-round(CADENCE_S * stream.rate_hz) :]
        if restarted or not np.isfinite(self._recent).all():
            self._recent = self._recent[:0]
        clear = not self.episodes_s or self.episodes_s[-1][1] <= stream.time_s - CADENCE_S
        if clear and len(self._recent) and stream.time_s >= self._cadence_s + 1:
            self._cadence_s = stream.time_s
            cadence = step_cadence(self._recent, stream.rate_hz)
            if cadence:
                self.controller.note_cadence(cadence)


def _timing(stretches: Sequence[Recording]) -> tuple[tuple[float, int, float], ...]:
    return tuple((stretch.start_s, len(stretch), stretch.rate_hz) for stretch in stretches)


def replay(
    detector: Detector, sensors: Mapping[str, Sequence[Recording]], controller: CueController, **options: Any
) -> Assistant:
    """Feed recordings to an `Assistant` a quarter of a second at a time, as if live. `options` go to the assistant.

    Each named sensor has the stretches of one file, in order; all sensors cover the same times. A recording cannot
    respond to a cue, so a replay shows when cues would sound and nothing about whether they help.

    Example:
        >>> from fogkit.data import synthetic_cohort
        >>> from fogkit.methods import Bachlin
        >>> walk = synthetic_cohort()[0].select("ankle")
        >>> assistant = replay(Bachlin(), {"left": [walk]}, CueController())
        >>> len(assistant.episodes_s) > 0
        True
    """
    timings = {_timing(stretches) for stretches in sensors.values()}
    if len(timings) > 1:
        raise FogkitError("The sensors of a replay must have the same rate, starts and lengths. Cut them to match.")
    streams = {}
    for name, stretches in sensors.items():
        first = stretches[0]
        streams[name] = Stream(detector, first.rate_hz, first.sensors, first.vertical_axis)
    assistant = Assistant(streams, controller, **options)
    for together in zip(*sensors.values(), strict=True):
        first = together[0]
        size = max(1, round(first.rate_hz / 4))
        for start in range(0, len(first), size):
            chunks = [stretch.acc_g[start : start + size] for stretch in together]
            assistant.push(dict(zip(sensors, chunks, strict=True)), first.start_s + start / first.rate_hz)
    if not sensors:
        assistant.push({}, np.inf)
    assistant._commit()
    return assistant
