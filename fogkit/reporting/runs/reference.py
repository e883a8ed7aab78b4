"""Make a finished run the checkout's reference: ``python -m fogkit.reporting.runs.reference RUN_DIR``."""

import shutil
import sys
from pathlib import Path

from fogkit.errors import FogkitError
from fogkit.places import REFERENCE
from fogkit.reporting.runs.folder import read_run
from fogkit.reporting.runs.seals import broken_seals, covers_pages, sealed_files
from fogkit.reporting.runs.summary import bind_and_seal

_README_PICTURES = ("headline.png", "data_freeze.png")


def copy_for_keeping(run_dir: Path, target: Path) -> None:
    """Copy a run without its executed notebooks, example files and PNG figures, and remove the links to those."""
    run = read_run(run_dir)
    faults = list(broken_seals(run, run_dir)) if covers_pages(run) else ["the pages have no checksums"]
    if faults:
        raise FogkitError(f"In {run_dir}, {faults[0]}. Run `fogkit report` again.")

    left_out = shutil.ignore_patterns("*.ipynb", "*.png", "example_cohort*", "earlier")
    shutil.copytree(run_dir, target, ignore=left_out)
    for name in _README_PICTURES:
        shutil.copy(run_dir / "figures" / name, target / "figures")
    run["omitted"] = [file.name for file in sealed_files(run) if not (target / file.name).exists()]
    bind_and_seal(run, target)


if __name__ == "__main__":
    new = REFERENCE.with_name("reference.new")
    try:
        copy_for_keeping(Path(sys.argv[1]), new)
    except FogkitError as error:
        sys.exit(f"Error: {error}")
    shutil.rmtree(REFERENCE)
    new.rename(REFERENCE)
