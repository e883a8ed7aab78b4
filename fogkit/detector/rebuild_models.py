"""Train the models that ship with fogkit: ``python -m fogkit.detector.rebuild_models DATA``."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from fogkit.data.catalog import COHORT_NAMES
from fogkit.data.recording import SENSORS, by_subject
from fogkit.data.source import DataSource, everyday_of, find_data
from fogkit.detector import measure_models, measure_standing
from fogkit.detector.fingerprints import save_training
from fogkit.detector.live import MODELS, model_path
from fogkit.detector.named import SHIPPED_PAPERS, paper_model_path, untrained
from fogkit.detector.recipe import Examples, patients_of
from fogkit.errors import FogkitError
from fogkit.methods.store import save_model


def about(source: DataSource, cohorts: Sequence[str], others: int = 0) -> str:
    """The line that says what a model was trained on."""
    parts = []
    for cohort in cohorts:
        patients = by_subject(source.recordings(cohort))
        parts.append(f"{COHORT_NAMES[cohort]} ({len(patients)} patients)")
    if others:
        parts.append(f"and on everyday activities of {others} people who never freeze")
    return f"Trained on {', '.join(parts)}."


def rebuild(source: DataSource, out: Path, only_fingerprints: bool = False) -> None:
    """Write the six models, the fingerprints of their training files, and the papers' models.

    The last are GaitAssist, Mazilu's C4.5 and the wavelet CRF, trained on Daphnet alone with a threshold of one half.
    With `only_fingerprints`, `source` must be the data that the existing models were trained on.
    """
    everyday = everyday_of(source)
    if out == MODELS and (len(source.cohorts) < 3 or len({r.dataset for r in everyday}) < 3):
        raise FogkitError(
            "The shipped models need Daphnet, tDCS-FOG, the turning set and the three everyday sets. "
            "Add them (see data/README.md), or use --out."
        )
    if only_fingerprints:
        save_training(patients_of(source), out)
        return
    text = about(source, source.cohorts, len(by_subject(everyday)))
    for hindsight in (False, True):
        models = Examples(patients_of(source) + everyday, hindsight).train(SENSORS)
        for sensor, model in models.items():
            file = model_path(sensor, hindsight, out)
            save_model(model, file, about=text, overwrite=True)
            print(file)
    save_training(patients_of(source), out)
    text = about(source, source.cohorts[:1])
    for sensor in SENSORS:
        for name in SHIPPED_PAPERS:
            paper = untrained(name, sensor).fit(source.recordings())
            save_model(paper, paper_model_path(name, sensor, out), about=text, overwrite=True)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m fogkit.detector.rebuild_models", description=__doc__)
    parser.add_argument("data", help="a data folder, as for fogkit report --data")
    parser.add_argument("--out", type=Path, default=MODELS, help="where to write; by default over the shipped models")
    only = parser.add_mutually_exclusive_group()
    only.add_argument("--measure", action="store_true", help="print held-out accuracy as CSV, and write nothing")
    only.add_argument("--measure-adapting", action="store_true", help="the same for `fogkit train --adapt`")
    only.add_argument("--measure-standing", action="store_true", help="the same for the rule on walking nearby")
    only.add_argument("--fingerprints", action="store_true", help="write only the training data's fingerprints")
    given = parser.parse_args(arguments)
    try:
        source = find_data(given.data)
        if given.measure:
            print(measure_models.accuracy(source).map(lambda estimate: f"{estimate:cell}").to_csv(), end="")
        elif given.measure_adapting:
            print(measure_models.adapting(source).to_csv(float_format="%.3f"), end="")
        elif given.measure_standing:
            print(measure_standing.standing(source).to_csv(float_format="%.2f"), end="")
        else:
            rebuild(source, given.out, given.fingerprints)
    except FogkitError as error:
        print(error, file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
