"""A progress bar for work that lasts."""

import os
import sys

from tqdm import tqdm

DELAY_S = 2.0


def progress(label: str, total: float) -> tqdm:
    """A bar on standard error that shows only if the work lasts. A report's kernel has it as its standard output."""
    stream = sys.__stdout__ if os.environ.get("FOGKIT_RUNNER") else sys.stderr
    watched = stream is not None and (stream.isatty() or "ipykernel" in type(stream).__module__)
    return tqdm(
        desc=f"  {label}",
        total=total,
        file=stream,
        disable=stream is None,
        leave=False,
        delay=DELAY_S,
        mininterval=DELAY_S / 4 if watched else 5 * DELAY_S,  # a log file keeps every update
        miniters=0,
        bar_format="{l_bar}{bar}| {elapsed}, {remaining} left",
    )
