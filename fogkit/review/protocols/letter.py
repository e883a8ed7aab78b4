"""Sentences for a manuscript's authors, computed from a ladder. They speak of the protocol, never of their model."""

from fogkit.errors import FogkitError
from fogkit.review.protocols.ladder import RATES, ProtocolLadder
from fogkit.review.protocols.stated import StatedProtocol

_CLEARLY_ABOVE_CHANCE = 110
"""Guessing gives two rates that add up to 100 %. Shifts can line up with real activity by luck, so we allow more."""

_ABOUT_EQUAL = 3
"""In points, for the sum of two rates."""


def _percent(ladder: ProtocolLadder, step: int, labels: str = "real") -> dict[str, float]:
    return {metric: 100 * ladder.rate(step, labels, metric).value for metric in RATES}


def _both(rates: dict[str, float]) -> str:
    return f"{rates['sensitivity']:.1f} % and {rates['specificity']:.1f} %"


def _last_of_kind(ladder: ProtocolLadder, *kinds: str) -> int:
    return max(number for number, step in enumerate(ladder.steps) if step.kind in kinds)


def _leaks(protocol: StatedProtocol) -> list[str]:
    leaks = []
    if protocol.oversample == "before_split":
        leaks.append("oversampling before the split puts blends of test examples among the training examples")
    if protocol.scale == "before_split":
        leaks.append("scaling before the split uses the test data's mean and spread")
    if protocol.split == "random_samples":
        leaks.append("a random split of samples puts each test sample's direct neighbours in training")
    elif protocol.split == "random_windows" and protocol.overlap:
        leaks.append("a random split of overlapping windows puts the same samples in training and test")
    elif protocol.split == "random_windows":
        leaks.append("a random split of windows puts parts of the same freeze in training and test")
    return leaks


def _drops_windows(ladder: ProtocolLadder) -> bool:
    return any(step.scoring == "with_mixed" for step in ladder.steps)


def _verdict(ladder: ProtocolLadder) -> str:
    protocol = ladder.steps[0].protocol
    if len(_leaks(protocol)) == 1 and protocol.scale == "before_split":
        return "The split is sound, but the scaling is fitted on the test data too, which is usually a small leak."
    if _leaks(protocol):
        return "The protocol lets test data reach the training."
    if _drops_windows(ladder):
        return "The split is sound, but the hardest windows are left out of the test."
    if protocol.split == "patients":
        return "The protocol is sound: it keeps the test patients apart from all training."
    return "The protocol is sound for patients whom the model already knows."


def _what_we_did(ladder: ProtocolLadder, cohort_name: str) -> str:
    substitute = ladder.steps[0].protocol.classifier_name
    patients = ladder.counts.subject.nunique()
    stated = _percent(ladder, 0)
    features = "our own features"
    if ladder.steps[0].protocol.split == "random_samples":
        features = "each single sample's accelerations as the only features"
    return f"""We ran the protocol, as we understand it, on {patients} patients of {cohort_name}, with {features}
        and a substitute classifier ({substitute}). It gave a sensitivity of {stated["sensitivity"]:.1f} % and a
        specificity of {stated["specificity"]:.1f} %. Our figures show what the protocol can produce, and not what
        the authors' model would score."""


def _control(ladder: ProtocolLadder) -> str:
    shifted = _percent(ladder, 0, "shifted")
    opening = "With the labels shifted in time, so that they mean nothing, it"
    if sum(shifted.values()) < _CLEARLY_ABOVE_CHANCE:
        return f"{opening} gave {_both(shifted)}, which is hardly better than guessing, if at all."
    if 100 * ladder.within_patients(0, "shifted") < _CLEARLY_ABOVE_CHANCE:
        return f"""{opening} gave {_both(shifted)}. Within each patient that is about what guessing gives; the pooled
            rates are higher because some patients freeze more than others."""
    return f"{opening} still gave {_both(shifted)}. For guessing, the two rates add up to 100 %."


def _on_leaks(ladder: ProtocolLadder) -> str:
    *others, last = _leaks(ladder.steps[0].protocol)
    causes = "; ".join([*others, f"and {last}" if others else last])
    mended = _percent(ladder, _last_of_kind(ladder, "leak"))
    thinned = ""
    if ladder.thinning > 1 and ladder.steps[0].protocol.split.startswith("random"):
        thinned = f"To save time, that test trained on one example in {ladder.thinning}, which may lower its rates."
    return f"""Test data can reach the training, because {causes}. {_control(ladder)} Without
        {"these leaks" if others else "this leak"}, the real labels gave {_both(mended)}. {thinned}"""


def _on_the_claim(ladder: ProtocolLadder, claimed: dict[str, float]) -> str:
    """Rates trade against each other, so two of them are compared by their sum."""
    reported = " and ".join(f"{metric} of {value:g} %" for metric, value in claimed.items())
    if len(claimed) == 1:
        return f"The reported {reported} cannot be judged alone, as either rate can be raised at the other's cost."
    opening = f"Taken together, the reported {reported} are"
    claimed_sum = sum(claimed.values())
    if claimed_sum <= sum(_percent(ladder, 0, "shifted").values()):
        return f"{opening} no higher than what this protocol gave on meaningless labels."
    if claimed_sum <= sum(_percent(ladder, 0).values()) + _ABOUT_EQUAL:
        return f"{opening} about what this protocol gave with the substitute, or lower."
    if _leaks(ladder.steps[0].protocol):
        return f"""{opening} above the substitute's. This protocol cannot tell whether that comes from a better model,
            or from one that gains more from the leak."""
    return f"{opening} above the substitute's. A better model or other data could explain that."


def _on_the_question(ladder: ProtocolLadder) -> str:
    if ladder.steps[0].protocol.per_patient:
        design = "A model for each patient is no flaw, but it needs labelled freezes of every new user."
    else:
        design = "Testing on patients who also gave training data is no flaw in itself."
    new_patients = _percent(ladder, _last_of_kind(ladder, "question"))
    return f"""{design} It answers a different question from how well the method works on new patients. With patients
        left out, the substitute gave {_both(new_patients)}."""


def _on_mixed_windows(ladder: ProtocolLadder) -> str:
    with_mixed = next(number for number, step in enumerate(ladder.steps) if step.scoring == "with_mixed")
    return f"""Leaving out the windows at the start and end of a freeze is no leak, but a detector in use cannot skip
        them. With them in the test, and patients left out, the substitute gave
        {_both(_percent(ladder, with_mixed))}."""


def _request(ladder: ProtocolLadder) -> str:
    protocol = ladder.steps[0].protocol
    wishes = []
    if "before_split" in (protocol.scale, protocol.oversample):
        wishes.append("all preprocessing fitted on the training data alone")
    if protocol.split.startswith("random"):
        wishes.append("a split into blocks of time (or by patient, for claims about new patients)")
    if _drops_windows(ladder):
        wishes.append("every test window scored")
    if not wishes:
        return "We see no need to change the protocol."
    return f"We would be grateful if the authors could also report their results with {', and with '.join(wishes)}."


def _claimed(sensitivity: float | None, specificity: float | None) -> dict[str, float]:
    given = {
        metric: value for metric, value in zip(RATES, (sensitivity, specificity), strict=True) if value is not None
    }
    for metric, value in given.items():
        if not 1 < value <= 100:
            raise FogkitError(f"The claimed {metric} is {value:g}. Give it in per cent, such as 95.2.")
    return given


def for_the_authors(
    ladder: ProtocolLadder, cohort_name: str, sensitivity: float | None = None, specificity: float | None = None
) -> list[str]:
    """A verdict in one sentence, and then a few short paragraphs for a review. The claimed rates are in per cent.

    The verdict follows from how the protocol is built. The figures say how much that matters for the substitute.

    Example:
        >>> from fogkit.data import synthetic_cohort
        >>> from fogkit.review import protocol_ladder
        >>> protocol = StatedProtocol("patients", classifier="nb")
        >>> ladder = protocol_ladder(synthetic_cohort(duration_s=60)[:3], protocol, repeats=1)
        >>> for_the_authors(ladder, "the synthetic cohort")[0]
        'The protocol is sound: it keeps the test patients apart from all training.'
    """
    claimed = _claimed(sensitivity, specificity)
    protocol = ladder.steps[0].protocol
    paragraphs = [_verdict(ladder), _what_we_did(ladder, cohort_name)]
    paragraphs.append(_on_leaks(ladder) if _leaks(protocol) else f"We found no leak. {_control(ladder)}")
    if claimed:
        paragraphs.append(_on_the_claim(ladder, claimed))
    if protocol.split != "patients":
        paragraphs.append(_on_the_question(ladder))
    if _drops_windows(ladder):
        paragraphs.append(_on_mixed_windows(ladder))
    paragraphs.append(_request(ladder))
    return [" ".join(paragraph.split()) for paragraph in paragraphs]
