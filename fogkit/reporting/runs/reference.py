"""Make a finished run the checkout's reference: ``python -m fogkit.reporting.runs.reference RUN_DIR``."""

import shutil
import sys
from pathlib import Path

from fogkit.places import REFERENCE
from fogkit.reporting.pages.book import bind
from fogkit.reporting.runs.folder import read_run

_README_PICTURES = ("headline.png", "data_freeze.png")


def copy_for_keeping(run_dir: Path, target: Path) -> None:
    """Copy a run without its executed notebooks, example files and PNG figures, and remove the links to those."""
    run = read_run(run_dir)
    left_out = shutil.ignore_patterns("*.ipynb", "*.png", "example_cohort", "earlier")
    shutil.copytree(run_dir, target, ignore=left_out)
    for name in _README_PICTURES:
        shutil.copy(run_dir / "figures" / name, target / "figures")
    bind(run, target)


if __name__ == "__main__":
    new = REFERENCE.with_name("reference.new")
    copy_for_keeping(Path(sys.argv[1]), new)
    shutil.rmtree(REFERENCE)
    new.rename(REFERENCE)
