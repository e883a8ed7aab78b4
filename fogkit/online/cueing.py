"""When to cue, at what tempo, and what that sounds or feels like."""

import io
import wave
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from fogkit.errors import FogkitError, option
from fogkit.features.spectra import power_spectrum

__all__ = ["CueController", "metronome_wav"]

SOUNDS = {"click": (2000.0, 0.004), "beep": (880.0, 0.04), "wood": (520.0, 0.012)}
"""Each metronome sound's pitch in Hz and its decay time in s."""

VIBRATIONS = {"pulse": ((0.0, 0.15),), "double_pulse": ((0.0, 0.07), (0.14, 0.21))}
"""When the motor runs, in s after each beat."""

AUDIO_HZ = 8000


@dataclass(frozen=True)
class Cue:
    """A rhythm from `start_s` up to `end_s`. Its `pattern` is a sound or a vibration; its `reason` started it."""

    start_s: float
    end_s: float
    tempo_bpm: float
    pattern: str
    reason: str

    @property
    def beats_s(self) -> np.ndarray:
        return np.arange(self.start_s, self.end_s - 1e-9, 60 / self.tempo_bpm)

    @property
    def pulses_s(self) -> np.ndarray:
        """Start and end of each run of the vibration motor; none for a sound."""
        after_beat_s = np.reshape(VIBRATIONS.get(self.pattern, ()), (-1, 2))
        by_beat_s = self.beats_s[:, None, None] + after_beat_s
        return by_beat_s.reshape(-1, 2)


class CueController:
    """Starts a cue on a trigger and holds it. A trigger during a cue extends it, and keeps its beat.

    Args:
        hold_s: How long a cue lasts after its last trigger.
        tempo_bpm: Beats per minute.
        pattern: One of `SOUNDS` or `VIBRATIONS`.
        own_cadence: Use the median of the last 20 cadences given to `note_cadence`, once there is one.

    Attributes:
        cues: The latest cues, up to 1,000; a log keeps them all.

    Example:
        >>> controller = CueController(hold_s=5.0)
        >>> first = controller.trigger(10.0)
        >>> extended = controller.trigger(12.0)
        >>> extended.start_s, extended.end_s
        (10.0, 17.0)
    """

    def __init__(
        self, hold_s: float = 20.0, tempo_bpm: float = 100.0, pattern: str = "click", own_cadence: bool = False
    ) -> None:
        option("cue pattern", pattern, [*SOUNDS, *VIBRATIONS])
        if not (0 < hold_s < np.inf and 20 <= tempo_bpm <= 240):
            raise FogkitError(f"hold_s must be above 0 and tempo_bpm from 20 to 240, not {hold_s} and {tempo_bpm}.")
        self.hold_s = hold_s
        self.tempo_bpm = tempo_bpm
        self.pattern = pattern
        self.own_cadence = own_cadence
        self.cues: list[Cue] = []
        self._cadences: deque[float] = deque(maxlen=20)

    def note_cadence(self, steps_per_min: float) -> None:
        self._cadences.append(steps_per_min)

    def cueing(self, time_s: float) -> bool:
        """Whether the latest cue is on at this time."""
        return bool(self.cues) and self.cues[-1].start_s <= time_s < self.cues[-1].end_s

    def trigger(self, time_s: float, reason: str = "freeze", hold_s: float | None = None) -> Cue:
        """Start or extend a cue, for the controller's hold time unless another is given. Call it in time order."""
        end_s = time_s + (self.hold_s if hold_s is None else hold_s)
        if self.cueing(time_s):
            self.cues[-1] = replace(self.cues[-1], end_s=max(end_s, self.cues[-1].end_s))
        else:
            tempo_bpm = float(np.median(self._cadences)) if self.own_cadence and self._cadences else self.tempo_bpm
            self.cues.append(Cue(time_s, end_s, tempo_bpm, self.pattern, reason))
            del self.cues[:-1000]
        return self.cues[-1]


def step_cadence(acc_g: np.ndarray, rate_hz: float) -> float | None:
    """Steps per minute in some seconds of one sensor's three axes, or None if the wearer is not walking in rhythm.

    Any one sensor repeats with each stride, which is two steps. So this looks for the lag from 0.75 to 1.5 s at which
    the signal best resembles itself: 80 to 160 steps a minute, a range in which no multiple of a stride can hide.
    """
    samples = len(acc_g)
    shortest = round(0.75 * rate_hz)
    longest = round(1.5 * rate_hz)
    if samples < 2 * longest or acc_g.var(axis=0).sum() < 0.05**2:
        return None

    # The autocorrelation is the inverse transform of the power. The zeros keep the signal from wrapping round.
    padded = np.vstack([acc_g - acc_g.mean(axis=0), np.zeros_like(acc_g)])
    power = power_spectrum(padded.T).sum(axis=0)
    overlap = samples - np.arange(samples)
    likeness = np.fft.irfft(power)[:samples] / overlap

    lag = shortest + int(likeness[shortest:longest].argmax())
    before, peak, after = likeness[lag - 1 : lag + 2]
    if peak < 0.5 * likeness[0] or peak <= max(before, after):
        return None
    top_of_parabola = lag + (after - before) / (2 * (2 * peak - before - after))
    return float(120 * rate_hz / top_of_parabola)


def _beat(pattern: str) -> np.ndarray:
    """A quarter of a second of sound."""
    time_s = np.arange(AUDIO_HZ // 4) / AUDIO_HZ
    if pattern in SOUNDS:
        pitch_hz, decay_s = SOUNDS[pattern]
        return np.sin(2 * np.pi * pitch_hz * time_s) * np.exp(-time_s / decay_s)
    motor_runs = sum((time_s >= on_s) & (time_s < off_s) for on_s, off_s in VIBRATIONS[pattern])
    return np.sin(2 * np.pi * 160 * time_s) * motor_runs


def metronome_wav(cues: Iterable[Cue], start_s: float, end_s: float) -> bytes:
    """The cues between two times as an 8-bit WAV file. A vibration is rendered as a low hum.

    Example:
        >>> metronome_wav([CueController().trigger(0.0)], 0, 2)[:4]
        b'RIFF'
    """
    sound = np.zeros(round((end_s - start_s) * AUDIO_HZ))
    for cue in cues:
        beat = _beat(cue.pattern)
        for first in np.round((cue.beats_s - start_s) * AUDIO_HZ).astype(int):
            if 0 <= first < len(sound):
                sound[first : first + len(beat)] = beat[: len(sound) - first]
    file = io.BytesIO()
    with wave.open(file, "wb") as writer:
        writer.setnchannels(1)
        writer.setsampwidth(1)
        writer.setframerate(AUDIO_HZ)
        writer.writeframes(np.round(128 + 100 * sound).astype(np.uint8).tobytes())
    return file.getvalue()
