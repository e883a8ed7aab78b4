"""The live loop of Pepa's, Mazilu's and GaitAssist's systems: sense, detect, cue, log."""

import json
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple
from itertools import groupby
from typing import Any, Literal

import numpy as np

from fogkit.data.recording import Recording
from fogkit.errors import FogkitError, unknown
from fogkit.methods.base import Detector
from fogkit.online.cueing import CueController, step_cadence
from fogkit.online.exercises import Prompt
from fogkit.online.log import Log
from fogkit.online.stream import Decision, Restart, Stream

CADENCE_S = 4.0
COMMIT_S = 5.0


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
        if combine not in ("either", "both"):
            raise unknown("way to combine", combine, ("either", "both"))
        self.streams, self.controller, self.combine, self.log = dict(streams), controller, combine, log
        self.episodes_s: deque[tuple[float, float]] = deque(maxlen=1000)
        self._prompts = deque(sorted(exercise))
        self._votes: dict[str, tuple[bool, float]] = {}  # each sensor's latest decision, and when that runs out
        self._recent: np.ndarray = np.empty((0, 3))
        self._covered_s = self._committed_s = self._cadence_s = -np.inf
        self._frozen = False
        if log:
            log.settings = self._settings()

    def push(self, chunks: Mapping[str, np.ndarray], time_s: float | None = None) -> list[Decision | Restart | Prompt]:
        """Take each sensor's samples for the same stretch of time. Gives the decisions, restarts and prompts due."""
        heard = [(event, name) for name, chunk in chunks.items() for event in self._sense(name, chunk, time_s)]
        events: list[Decision | Restart | Prompt] = []
        for now_s, group in groupby(
            sorted(heard, key=lambda pair: pair[0].time_s), lambda pair: round(pair[0].time_s, 6)
        ):
            events += self._play(now_s)
            for event, name in group:
                events.append(event)
                self._note(event, name)
            self._respond(now_s)
        now_s = max((self.streams[name].time_s for name in chunks), default=time_s or 0.0)
        events += self._play(now_s)
        if self.controller.own_cadence and (first := next(iter(self.streams), "")) in chunks:
            self._follow_cadence(self.streams[first], chunks[first], any(isinstance(e, Restart) for e in events))
        if now_s >= self._committed_s + COMMIT_S:
            self._committed_s = now_s
            self._commit()
        return events

    def _commit(self) -> None:
        if self.log:
            self.log.commit()

    def _settings(self) -> dict[str, Any]:
        def of(detector: Detector) -> dict[str, Any]:
            thresholds = {name: x for name, x in vars(detector).items() if name.endswith("_") and np.isscalar(x)}
            return {"method": type(detector).__name__, **detector.get_params(deep=False), **thresholds}

        cueing = {name: getattr(self.controller, name) for name in ("hold_s", "tempo_bpm", "pattern", "own_cadence")}
        sensors = {name: of(stream.detector) | {"rate_hz": stream.rate_hz} for name, stream in self.streams.items()}
        return {"cueing": cueing, "combine": self.combine, "sensors": sensors}

    def _record(self, table: str, *values: Any) -> None:
        if self.log:
            self.log.add(table, *values)

    def _sense(self, name: str, chunk: np.ndarray, time_s: float | None) -> list[Decision | Restart]:
        if name not in self.streams:
            raise unknown("stream", name, self.streams)
        stream = self.streams[name]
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
        self._votes[name] = event.frozen, event.time_s + detector.hop / detector.rate_hz
        if self.log:
            self._record("decisions", name, *event[:3], json.dumps(event.features.tolist()))

    def _respond(self, now_s: float) -> None:
        """Combine the sensors' current decisions; then count time, grow the episode and trigger the cue."""
        if not (votes := [(frozen, until_s) for frozen, until_s in self._votes.values() if until_s > now_s + 1e-5]):
            return
        frozen = (any if self.combine == "either" else all)(vote for vote, _ in votes)
        until_s, unbroken = min(until_s for _, until_s in votes), now_s <= self._covered_s + 1e-5
        if self.log:
            self.log.monitored_s += max(until_s - max(now_s, self._covered_s), 0)
        self._covered_s = max(until_s, self._covered_s)
        if frozen:
            start_s = self.episodes_s.pop()[0] if self._frozen and unbroken else now_s
            self.episodes_s.append((start_s, until_s))
            self._record("episodes", start_s, until_s)
            self._record("cues", *astuple(self.controller.trigger(now_s)))
        if frozen != self._frozen:
            self._frozen = frozen
            self._commit()

    def _play(self, now_s: float) -> list[Prompt]:
        due = []
        while self._prompts and self._prompts[0].time_s <= now_s:
            due.append(prompt := self._prompts.popleft())
            if prompt.kind == "rhythm":
                self._record("cues", *astuple(self.controller.trigger(prompt.time_s, "exercise", prompt.duration_s)))
        return due

    def _follow_cadence(self, stream: Stream, chunk: np.ndarray, restarted: bool) -> None:
        """Once a second, tell the controller the cadence of the last few seconds, if they held no detected freeze."""
        self._recent = np.vstack([self._recent, np.asarray(chunk)[:, :3]])[-round(CADENCE_S * stream.rate_hz) :]
        if restarted or not np.isfinite(self._recent).all():
            self._recent = self._recent[:0]
        clear = not self.episodes_s or self.episodes_s[-1][1] <= stream.time_s - CADENCE_S
        if clear and len(self._recent) and stream.time_s >= self._cadence_s + 1:
            self._cadence_s = stream.time_s
            if cadence := step_cadence(self._recent, stream.rate_hz):
                self.controller.note_cadence(cadence)


def replay(
    detector: Detector, sensors: Mapping[str, Sequence[Recording]], controller: CueController, **options: Any
) -> Assistant:
    """Feed recordings to an `Assistant` a quarter of a second at a time, as if live. `options` go to the assistant.

    Each named sensor has the stretches of one file, in order; all sensors cover the same times. A recording cannot
    respond to a cue, so a replay shows when cues would sound and nothing about whether they help.
    """
    if len({tuple((r.start_s, len(r), r.rate_hz) for r in own) for own in sensors.values()}) > 1:
        raise FogkitError("The sensors of a replay must have the same rate, starts and lengths. Cut them to match.")
    streams = {name: Stream(detector, r.rate_hz, r.sensors, r.vertical_axis) for name, (r, *_) in sensors.items()}
    assistant = Assistant(streams, controller, **options)
    for stretches in zip(*sensors.values(), strict=True):
        first, size = stretches[0], max(1, round(stretches[0].rate_hz / 4))
        for i in range(0, len(first), size):
            chunks = {name: r.acc_g[i : i + size] for name, r in zip(sensors, stretches, strict=True)}
            assistant.push(chunks, first.start_s + i / first.rate_hz)
    if not sensors:
        assistant.push({}, np.inf)
    assistant._commit()
    return assistant
