"""GaitAssist's three exercises as seeded schedules of prompts.

The paper names them and describes only response inhibition, so the timings are ours and were not set by clinicians.
"""

from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

import numpy as np

from fogkit.errors import FogkitError

Range = tuple[float, float]
GO_FIGURE = "green circle"
DECOYS = ("red circle", "blue circle", "green square", "green triangle", "red square", "blue triangle")


class Prompt(NamedTuple):
    """Something to hear or see. A `rhythm` is played by the cue controller, at its tempo and in its pattern."""

    time_s: float
    kind: Literal["sound", "visual", "rhythm"]
    what: str
    duration_s: float = 0.3


def _is_valid_time(time_s: float | Range) -> bool:
    """Whether a time is above 0 and finite; for a range, both its ends, with the lower one first."""
    ends_s = np.ravel(time_s)
    return bool(0 < ends_s[0] <= ends_s[-1] < np.inf)


def _end_s(prompts: list[Prompt]) -> float:
    return max(prompt.time_s + prompt.duration_s for prompt in prompts)


def _schedule(
    trial: Callable[[float], Iterator[Prompt]], trials: int, rhythm: bool, *times_s: float | Range
) -> list[Prompt]:
    """Trials one after another, between a start and an end signal."""
    if trials < 1 or not all(map(_is_valid_time, times_s)):
        raise FogkitError("An exercise needs 1 trial or more, and times above 0 with each range's lower end first.")
    prompts = [Prompt(0.0, "sound", "start")]
    for _ in range(trials):
        prompts += trial(_end_s(prompts))
    prompts.append(Prompt(_end_s(prompts) + 1, "sound", "end"))
    return sorted(prompt for prompt in prompts if rhythm or prompt.kind != "rhythm")


def gait_initiation(
    trials: int = 5, wait_s: Range = (3, 7), walk_s: float = 6.0, rhythm: bool = True, seed: int = 0
) -> list[Prompt]:
    """Stand for an unknown time, set off on a signal, walk, and stop on another.

    Example:
        >>> [prompt.what for prompt in gait_initiation(trials=1) if prompt.kind == "sound"]
        ['start', 'go', 'stop', 'end']
    """
    rng = np.random.default_rng(seed)

    def trial(now_s: float) -> Iterator[Prompt]:
        go_s = now_s + rng.uniform(*wait_s)
        yield Prompt(go_s, "sound", "go")
        yield Prompt(go_s, "visual", "go", 1.5)
        yield Prompt(go_s, "rhythm", "walk", walk_s)
        yield Prompt(go_s + walk_s, "sound", "stop")

    return _schedule(trial, trials, rhythm, wait_s, walk_s)


def turns(
    trials: int = 5, walk_s: Range = (4, 8), turn_s: float = 4.0, rhythm: bool = True, seed: int = 0
) -> list[Prompt]:
    """Walk, and on a signal turn the way that an arrow points.

    Example:
        >>> [prompt.what for prompt in turns(trials=2) if prompt.kind == "sound"]
        ['start', 'turn', 'turn', 'end']
    """
    rng = np.random.default_rng(seed)

    def trial(now_s: float) -> Iterator[Prompt]:
        at_s = now_s + rng.uniform(*walk_s)
        yield Prompt(at_s, "sound", "turn")
        yield Prompt(at_s, "visual", str(rng.choice(["left", "right"])), turn_s)
        yield Prompt(at_s, "rhythm", "turn", turn_s)

    return _schedule(trial, trials, rhythm, walk_s, turn_s)


def response_inhibition(
    trials: int = 4,
    most_decoys: int = 4,
    show_s: float = 2.0,
    walk_s: Range = (4, 8),
    rhythm: bool = False,
    seed: int = 0,
) -> list[Prompt]:
    """Watch figures go by, set off only on the green circle, and stop on a sound.

    Example:
        >>> figures = [prompt.what for prompt in response_inhibition(trials=1) if prompt.kind == "visual"]
        >>> figures[-1]
        'green circle'
    """
    rng = np.random.default_rng(seed)

    def trial(now_s: float) -> Iterator[Prompt]:
        decoys = rng.choice(DECOYS, rng.integers(1, most_decoys + 1)).tolist()
        for number, figure in enumerate([*decoys, GO_FIGURE]):
            shown_s = now_s + 1 + (show_s + 0.5) * number
            yield Prompt(shown_s, "visual", figure, show_s)
        length_s = rng.uniform(*walk_s)
        yield Prompt(shown_s, "rhythm", "walk", length_s)
        yield Prompt(shown_s + length_s, "sound", "stop")

    return _schedule(trial, trials, rhythm, show_s, walk_s, most_decoys)
