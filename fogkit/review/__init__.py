"""For reviewers: check a manuscript's table, its protocol (chapter 09) or its predictions (chapter 10)."""

from fogkit.lazy import exports

__all__, __getattr__, __dir__ = exports(
    __name__,
    plausible="plausibility",
    StatedProtocol="protocols.stated",
    protocol_ladder="protocols.ladder",
    for_the_authors="protocols.letter",
    check_predictions="predictions.checking",
    scoring_ladder="predictions.conventions",
    beside_the_papers="predictions.rivals",
)
