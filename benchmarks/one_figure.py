"""Time `--only` for each figure of some chapters, beside the whole chapter, each from an empty cache.

python benchmarks/one_figure.py [STUDY]... [options of fogkit report]

It also says whether the figure's values are those of the whole run. The compiled code is shared, as it is for a user.
"""

import argparse
import json
import os
import statistics
import tempfile
from pathlib import Path

from measure import FOGKIT, command

from fogkit.reporting.runs.parameters import studies, study_named


def cold_run(study: str, out: Path, *arguments: str) -> float:
    with tempfile.TemporaryDirectory() as cache:
        words = [*FOGKIT, "report", study, "--out", out, *arguments]
        with open(os.devnull, "w") as quiet:
            seconds, _ = command(words, env=os.environ | {"FOGKIT_CACHE": cache}, stderr=quiet)
    return seconds


def shares_of(study: str, scratch: Path, options: list[str]) -> list[float]:
    """Each figure's time as a share of the chapter's."""
    whole_s = cold_run(study, scratch / "whole", *options)
    print(f"{study}: {whole_s:.0f} s", flush=True)
    files = json.loads((scratch / "whole/run.json").read_bytes())["studies"][study]["files"]
    shares = []
    for values in (Path(file) for file in files if file.startswith("figures/") and file.endswith(".csv")):
        own_s = cold_run(study, scratch / values.stem, "--only", values.stem, *options)
        is_same = (scratch / values.stem / values).read_bytes() == (scratch / "whole" / values).read_bytes()
        shares.append(own_s / whole_s)
        print(f"  {values.stem:36}{own_s:5.0f} s{shares[-1]:7.2f}   {'' if is_same else 'OTHER VALUES'}", flush=True)
    return shares


if __name__ == "__main__":
    parser = argparse.ArgumentParser(allow_abbrev=False)
    parser.add_argument("studies", nargs="*", default=studies()[:7])
    given, options = parser.parse_known_args()
    every = []
    for chapter in map(study_named, given.studies):
        with tempfile.TemporaryDirectory() as folder:
            every += shares_of(chapter, Path(folder), options)
    quick = sum(share < 1 / 3 for share in every)
    print(f"{quick} of {len(every)} figures take under a third. The median share is {statistics.median(every):.2f}.")
