"""What a run says of its data: where it falls short of the reference's, or of the run that it is to be like."""

from pathlib import Path

from fogkit.data.manifest import identities, shortfall
from fogkit.places import REFERENCE
from fogkit.reporting.runs.folder import Run, chapters, read_run


def data_notices(run: Run, data_folder: Path | None = None) -> list[str]:
    """Plain sentences. Only for the terminal should a command in them name the `data_folder`."""
    data = run["data"]
    if "like" in data:
        return data["like"]
    if not data["cohorts"] or not (REFERENCE / "run.json").exists():
        return []
    reference = read_run(REFERENCE)["data"]
    sentences = shortfall(data, reference, chapters(run), data_folder)
    ours = identities(data.get("manifest", {}), "daphnet").keys()
    theirs = identities(reference.get("manifest", {}), "daphnet").keys()
    if theirs and ours - theirs:
        more = f"This run has {len(ours - theirs)} recordings of Daphnet that the README's results lack."
        sentences.insert(0, f"{more} So its numbers are other ones, and nearer to the papers' data.")
    return sentences
