"""Which of a file's annotations are freezes. Most are not, and "FOG" also stands in the names of tasks.

Tiers of tasks, markers and notes are never guessed, and ``FOG_Course`` is a task. A file's name, a path or a patient's
group never marks a freeze. A row whose cell is empty is no freeze. A tier that is named as disagreed or uncertain is
not scored, and nor is time on which the raters in a column ``rater`` differ.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from fogkit.errors import FogkitError
from fogkit.laboratory.userfiles import spans
from fogkit.laboratory.userfiles.headings import ASPECT, CATEGORY, GROUP, REMARKS, Kind, is_file_name
from fogkit.laboratory.userfiles.layout import number
from fogkit.laboratory.userfiles.marks import EVERY_ROW, Mark, Marks
from fogkit.laboratory.userfiles.vocabulary import (
    FOG,
    NAMES_FREEZING,
    SAYS_UNSURE,
    STATES,
    WAYS_TO_FREEZE,
    words,
    yes_or_no,
)
from fogkit.wording import some

_SAYS_FREEZE = re.compile(rf"\b(?:{FOG}|{WAYS_TO_FREEZE})\b")
_PLAIN_EXTRAS = re.compile(r"\b(?:of gait|episodes?|events?|during|while|at|in|on|left|right|dual|task|[1-9]\d*)\b")
_TASK = re.compile(
    r"\b(?:course|parcours|(?<!dual )(?<!single )tasks?|test|trials?(?! type)|protocol|provo[a-z]*|circuit|session"
    r"|condition|questionnaire|assessment|free)\b"
)
_ACTIVITY = re.compile(
    r"(?:walk|stand|sit|turn|rest|stop|gait|door|corridor|tug|lying|straight|start|end|sync|tap|cue|baseline|other).*"
)
_MANNER = re.compile(
    r"\b(?:up|down|to|and|through|the|of|with|normal|slow|fast|quiet|still|single|back|(?:for|back)wards?|around"
    r"|(?:counter|anti)? ?clockwise|narrow|place|line|deg|degrees|m|[lr]|\d+)\b"
)
_LIKE_A_FREEZE = re.compile(r"\b(?:arrest|block|hesitat|stuck|festinat)")
_OTHER_TIER = re.compile(r"\b(?:markers?|sync[a-z]*|turns?|steps?|gait events?|movements?|cue[a-z]*|medication)\b")
_KIND = re.compile(r"\b(?:trigger|(?:sub|pheno)?type)s?\b")
_AGREED = re.compile(r"\b(?:agreed|consensus)\b")


@dataclass
class Freezes:
    """The freezes of a file and the time that raters dispute, in the file's own seconds."""

    frozen_s: np.ndarray
    disputed_s: np.ndarray
    tiers: list[str]
    notes: list[str] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    """The annotations that were taken for freezes."""


def find_freezes(found: Marks, tier: str | None, freeze_value: str | None) -> Freezes:
    """The freezes in the named tiers, or else in the only tier that can be meant.

    Several tiers, joined by commas, are several raters: time on which they differ is disputed.
    """
    values = None if freeze_value is None else {words(value) for value in freeze_value.split(",")}
    notes: list[str] = []
    if tier is not None and values is None and not _tiers_named(found, tier) and _tiers_with(found, {words(tier)}):
        values = {words(tier)}  # one kind of event, as BIDS tables have in place of tiers
        tier = None
    if tier is not None:
        tiers = _stated_tiers(found, tier, notes)
    elif values is not None:
        holding = _tiers_with(found, values)
        tiers = _only_one(found, [name for name in holding if name == found.main_tier] or holding, values)
    else:
        tiers = _guess_tier(found, notes)
    raters = []
    taken: list[Mark] = []
    unsure = [mark for name in found.tiers if _is_disputed(name) and name not in tiers for mark in found.of(name)]
    unsure = [mark for mark in unsure if not _says_no(mark.value)]
    for name in tiers:
        marks = found.of(name)
        freezes = _freezes_in(found, name, values)
        doubtful = [mark for mark in marks if values is None and _is_doubtful(mark)]
        unsure += doubtful
        taken += freezes
        if values is None:
            _warn_of_unclear(found, name, freezes, stated=tier is not None, notes=notes)
        is_settled = values is not None
        _check_choice(name, marks, freezes + doubtful, tier is not None and not is_settled, is_settled, notes)
        _note_blanks(found, name, notes)
        for rater in dict.fromkeys(mark.rater for mark in marks) or [""]:
            raters.append(_joined([mark for mark in freezes if mark.rater == rater]))
    if values is None and found.main_tier:
        _warn_of_remarks(found, taken + unsure, notes)
    if values is not None and not any(map(len, raters)):
        notes.append(f"Warning: no annotation reads {freeze_value!r}, so nothing counts as a freeze. {_listing(found)}")
    raters = raters or [spans.union([])]
    frozen_s = spans.covered(raters, len(raters), len(raters))
    disputed_s = spans.union([*spans.covered(raters, 1, len(raters) - 1), *_joined(unsure)])
    return Freezes(frozen_s, disputed_s, tiers, notes, taken)


def _says_no(text: str) -> bool:
    return yes_or_no(text) is False or number(text) < 0


def _says_freeze(text: str) -> bool:
    said = words(text)
    return bool(_SAYS_FREEZE.search(said)) and not (_TASK.search(said) or _says_no(text) or is_file_name(text))


def _is_freeze_tier(name: str) -> bool:
    return _says_freeze(name) and not _is_about_something_else(name, (REMARKS, GROUP))


def _is_disputed(name: str) -> bool:
    return bool(SAYS_UNSURE.search(words(name).replace("?", "")))


def _is_about_something_else(
    name: str, forms: tuple[re.Pattern[str], ...] = (_TASK, REMARKS, GROUP, _OTHER_TIER)
) -> bool:
    return any(form.search(words(name)) for form in forms) or _is_disputed(name)


def _freezes_in(found: Marks, tier: str, values: set[str] | None) -> list[Mark]:
    """All that a tier of freezes holds but for denials and tasks; in a tier of mixed events, those that say so."""
    marks = found.of(tier)
    if values is not None:
        return [mark for mark in marks if words(mark.value) in values]
    taken = _freeze_values(tier, {mark.value for mark in marks}, found.events)
    return [mark for mark in marks if mark.value in taken and not _is_doubtful(mark)]


def _freeze_values(tier: str, values: set[str], lists_events: bool) -> set[str]:
    name = words(tier)
    denials = set(filter(_says_no, values))
    if _gives_the_kind(tier):  # a trigger may well be "none" or "dual task"
        if "trigger" in name:
            denials = {text for text in denials if number(text) <= 0 or NAMES_FREEZING.search(words(text))}
        denials = {text for text in denials if words(text) != "none" and not (text.isalpha() and len(text) == 1)}
        return {text for text in values - denials if "course" not in words(text)}
    if "t" not in map(words, values):
        denials -= {"f", "F"}  # without a T for true, it is short for freeze
    possible = {text for text in values - denials if not (_TASK.search(words(text)) or is_file_name(text))}
    freezes = set(filter(_says_freeze, values))
    activities = {text for text in values - freezes if _ACTIVITY.fullmatch(words(text))}
    if _is_freeze_tier(tier):
        is_mixed = any(re.fullmatch(FOG, words(text)) for text in values)
        return possible - activities if is_mixed else possible
    if any(NAMES_FREEZING.search(words(text)) for text in freezes):
        return {text for text in freezes if words(text) != "shuffling"}  # beside freezes, it is a way of walking
    if freezes or (lists_events and name in ("trial type", "behavior")):
        return freezes
    return possible - activities if CATEGORY.fullmatch(name) and name != "type" else possible


def _is_plain(value: str) -> bool:
    """Whether a value says yes, or names a freeze and adds no more than its number, its kind or its trigger."""
    rest = _PLAIN_EXTRAS.sub("", _SAYS_FREEZE.sub("", words(value))).split()
    return not value or yes_or_no(value) is True or (_says_freeze(value) and all(map(_ACTIVITY.fullmatch, rest)))


def _warn_of_unclear(found: Marks, tier: str, freezes: list[Mark], stated: bool, notes: list[str]) -> None:
    """Say where a value or a column counts as a freeze without plainly being one."""
    unclear = {mark.value for mark in freezes if not _is_plain(mark.value)}
    if _gives_the_kind(tier) or (found.from_elan and _is_freeze_tier(tier) and ASPECT.search(words(tier))):
        unclear = {value for value in unclear if words(value) == "none" and "trigger" not in words(tier)}
    if unclear:
        is_only_text = found.from_elan and len({mark.value for mark in found.of(tier)}) == 1
        start = "Taken" if is_only_text and _is_freeze_tier(tier) else "Warning: taken"
        notes.append(f"{start} for freezes in {tier!r}: {some(unclear, 8)}. If some are not, give --freeze-value.")
    rivals = [name for name in found.tiers if name != tier and _tells_activities(found, name)]
    if freezes and rivals and not (stated or found.from_elan) and _may_be_a_group(found, tier):
        notes.append(
            f"Warning: {tier!r} was taken to say which rows are freezes, although it may describe the patient. "
            f"{_listing(found)} If another column says so, give --tier."
        )


def _may_be_a_group(found: Marks, tier: str) -> bool:
    """Whether a column says the same on every row, and its name is not that of a column of events."""
    name = words(tier)
    is_constant = len({mark.value for mark in found.of(tier)}) == 1 and len(found.of(tier)) == len(found.of(EVERY_ROW))
    return is_constant and bool(tier) and not (_says_what_happened(tier) or name == "activity" or _gives_the_kind(tier))


def _tells_activities(found: Marks, tier: str) -> bool:
    """Whether a column holds words, and may say what each row is."""
    has_words = any(np.isnan(number(mark.value)) for mark in found.of(tier))
    return has_words and not _only_describes(found, tier) and not _holds_freezes(found, tier)


def _gives_the_kind(tier: str) -> bool:
    return _is_freeze_tier(tier) and bool(_KIND.search(words(tier)))


def _is_doubtful(mark: Mark) -> bool:
    """A freeze of an unclear type is still a freeze."""
    said = words(mark.value)
    return bool(SAYS_UNSURE.search(said)) and (not _gives_the_kind(mark.tier) or bool(NAMES_FREEZING.search(said)))


def _joined(marks: list[Mark]) -> np.ndarray:
    for mark in marks:
        if not np.isfinite([mark.start_s, mark.end_s]).all():
            raise FogkitError(f"{mark.where} lacks a start or an end such as 12.5 or 00:00:12.500. Correct it.")
        if mark.end_s < mark.start_s:
            raise FogkitError(
                f"{mark.where} ends at {mark.end_s:g} s, before it starts at {mark.start_s:g} s. Correct it or, if "
                "that is its duration, name the columns start_s and duration_s."
            )
    if marks and all(mark.end_s == mark.start_s for mark in marks):
        raise FogkitError(f"{marks[0].where}: the freezes last no time. Give each a start and a later end.")
    return spans.union((mark.start_s, mark.end_s) for mark in marks)


def _check_choice(
    tier: str, marks: list[Mark], taken: list[Mark], stated: bool, is_settled: bool, notes: list[str]
) -> None:
    """Say what a tier holds besides freezes, and refuse a tier of tasks."""
    left_out = {mark.value for mark in marks} - {mark.value for mark in taken}
    if stated and not taken and _TASK.search(words(tier)) and any(_TASK.search(words(value)) for value in left_out):
        raise FogkitError(
            f"The tier {tier!r} holds tasks ({some(left_out)}), not freezes. Choose another --tier, or say which "
            "annotation is a freeze with --freeze-value."
        )
    if left_out:
        suspects = [value for value in left_out if _LIKE_A_FREEZE.search(words(value)) and not is_settled]
        start = "Warning: not" if suspects else "Not"
        listed = some(suspects or left_out)
        notes.append(f"{start} taken for freezes in {tier!r}: {listed}. To change that, give --freeze-value.")


def _note_blanks(found: Marks, tier: str, notes: list[str]) -> None:
    """Say which rows are left out for an empty cell. Under FOG, or beside another activity, that rather means no."""
    filled = {mark.where for mark in found.of(tier)}
    blank = [mark.where for mark in found.of(EVERY_ROW) if mark.where not in filled]
    if found.from_elan or not blank:
        return
    rivals = [name for name in found.tiers if found.kinds.get(name) is Kind.EVENT]
    explained = {mark.where for name in rivals for mark in found.of(name)}
    is_ticked = _is_freeze_tier(tier) and not _gives_the_kind(tier)
    start = "" if is_ticked or explained.issuperset(blank) else "Warning: "
    notes.append(
        f"{start}{len(blank)} row(s) have nothing in {tier!r} and count as no freeze, the first in {blank[0].lower()}. "
        "Fill in those that are freezes, or give --tier all if every row is one."
    )


def _warn_of_remarks(found: Marks, taken: list[Mark], notes: list[str]) -> None:
    """Warn of events that are no freeze, although a comment or a modifier speaks of one."""
    remarks = [name for name, kind in found.kinds.items() if kind is Kind.REMARK]
    for mark in found.marks:
        said = [mark.cells[name] for name in remarks if _says_freeze(mark.cells.get(name, ""))]
        if said and not any(each.start_s <= mark.end_s and mark.start_s <= each.end_s for each in taken):
            notes.append(
                f"Warning: {mark.where.lower()} ({mark.value!r}) counts as no freeze, although it says {said[0]!r}. "
                "If it is one, make its behaviour FOG."
            )
            return


def _tiers_named(found: Marks, text: str) -> list[str]:
    """The tiers that a text names, in any letter case; none unless it names only tiers."""
    by_words = {words(name): name for name in found.tiers}
    for parts in ([text], text.split(",")):
        named = [part if part in found.tiers else by_words.get(words(part), "") for part in parts]
        if all(named):
            return list(dict.fromkeys(named))
    return []


def _tiers_with(found: Marks, values: set[str]) -> list[str]:
    return list(dict.fromkeys(mark.tier for mark in found.marks if mark.tier and words(mark.value) in values))


def _stated_tiers(found: Marks, tier: str, notes: list[str]) -> list[str]:
    named = _tiers_named(found, tier)
    if named:
        return named
    if not found.tiers:
        notes += [f"The intervals have no tiers, so --tier {tier} was not needed."] if found.marks else []
        return [EVERY_ROW]
    if words(tier) == "all" and found.of(EVERY_ROW):
        return [EVERY_ROW]
    if _says_freeze(tier) and not any(_is_freeze_tier(name) or _holds_freezes(found, name) for name in found.tiers):
        notes.append(f"Warning: there is no tier {tier!r}, so nothing counts as a freeze. {_listing(found)}")
        return []  # an export leaves out a tier that is empty
    raise FogkitError(f"There is no tier {tier!r}. {_listing(found)} Choose one with --tier.")


def _holds_freezes(found: Marks, tier: str) -> bool:
    """Whether a tier's annotations say that they are freezes, although its name does not."""
    if _is_about_something_else(tier):
        return False
    values = {mark.value for mark in found.of(tier)}
    flags = all(yes_or_no(value) is not None for value in values)
    is_label = bool(values) and flags and bool(CATEGORY.fullmatch(words(tier))) and not found.events
    return is_label or any(map(_says_freeze, values))


def _guess_tier(found: Marks, notes: list[str]) -> list[str]:
    """The tier named for freezes; else the one whose annotations are; else every row of a plain table; else none."""
    of_the_rows = [name for name in found.tiers if found.from_elan or found.kinds.get(name) is not Kind.GROUP]
    candidates = [found.main_tier] if found.main_tier else of_the_rows
    named = list(filter(_is_freeze_tier, candidates))
    named = [name for name in named if _AGREED.search(words(name))] or named
    holding = [name for name in candidates if _holds_freezes(found, name)]
    telling = [name for name in candidates if found.from_elan or not _only_describes(found, name)]
    if not telling:
        return [EVERY_ROW]
    events = [] if found.from_elan else [name for name in telling if _says_what_happened(name)]
    if named and (any(map(found.of, named)) or not holding):
        answers = any(yes_or_no(mark.value) is False for name in named for mark in found.of(name))
        return _only_one(found, named + [name for name in events if name in holding and not answers], None)
    if holding and not set(holding) & set(events):
        holding = [name for name in holding if not any(_contradicts(found, other, name) for other in events)]
        if not holding:
            raise FogkitError(f"The columns disagree on which rows are freezes. {_listing(found)} Choose with --tier.")
    if holding:
        return _only_one(found, named + holding, None)
    if found.times_are_freezes and not any(_says_no(mark.value) for name in events for mark in found.of(name)):
        return [EVERY_ROW]
    filled = [name for name in telling if found.of(name)]
    if len(filled) == 1 and _is_blank(found, filled[0]):
        return filled
    if not all(_is_without_freezes(found, name) for name in filled):
        way_out = "--tier FOG if there is no freeze" if found.from_elan else "--tier all if every row is a freeze"
        raise FogkitError(f"Cannot tell what marks freezes. {_listing(found)} Choose with --tier, or give {way_out}.")
    if found.marks and not any(map(_is_disputed, filled)):
        of_events = [name for name in filled if not _is_about_something_else(name)]
        lasting = {mark.value for name in of_events for mark in found.of(name) if mark.end_s > mark.start_s}
        start = "No" if all(map(_is_plainly_no_freeze, lasting)) else "Warning: no"
        notes.append(
            f"{start} annotation is named as a freeze. {_listing(found)} If one is, give --tier or --freeze-value."
        )
    return []


def _is_plainly_no_freeze(value: str) -> bool:
    """Every word counts: ``turn left`` is an activity, but ``gait arrest`` may be a freeze."""
    said = words(value)
    rest = _MANNER.sub("", _PLAIN_EXTRAS.sub("", said)).split()
    return _says_no(value) or bool(_TASK.search(said)) or all(map(_ACTIVITY.fullmatch, rest))


def _says_what_happened(column: str) -> bool:
    """An activity or a type may also be what went on during a freeze."""
    return bool(re.fullmatch("events?|event type|labels?|annotations?|behaviou?r", words(column)))


def _contradicts(found: Marks, events: str, column: str) -> bool:
    """Whether a column of events calls something else what another column calls a freeze."""
    freezes = {mark.where for mark in _freezes_in(found, column, None) if NAMES_FREEZING.search(words(mark.value))}
    return any(mark.where in freezes for mark in found.of(events))


def _only_describes(found: Marks, column: str) -> bool:
    """Whether a column of a plain table tells more about freezes, rather than which rows are freezes."""
    name = words(column)
    values = {words(mark.value) for mark in found.of(column)}
    is_a_state = name in ("medication", "med") or (values <= STATES and not _says_freeze(column))
    if GROUP.search(name) or (is_a_state and len(values) == 1 and not _says_what_happened(column)):
        return True
    if name == "trial type" or (_says_freeze(column) and any(_says_no(mark.value) for mark in found.of(column))):
        return False
    if REMARKS.search(name):
        return not any(re.fullmatch(rf"(?:no )?(?:{FOG})(?: course)?", value) for value in values)
    if not values:
        return not _is_freeze_tier(column) or _gives_the_kind(column)
    if _gives_the_kind(column):
        return len(found.of(column)) == len(found.of(EVERY_ROW)) and not any("course" in value for value in values)
    if name == "type" or name.endswith(" type"):
        return all(re.fullmatch("trembling|shuffling|akinesia|akinetic", value) for value in values)
    return bool(ASPECT.search(name))


def _is_blank(found: Marks, tier: str) -> bool:
    """A rater who marks nothing but freezes need not name them."""
    return not _is_about_something_else(tier) and not any(mark.value for mark in found.of(tier))


def _is_without_freezes(found: Marks, tier: str) -> bool:
    """Whether a tier plainly marks something else."""
    name = words(tier)
    values = {words(mark.value) for mark in found.of(tier)}
    if _is_disputed(tier) or (found.from_elan and REMARKS.search(name)):
        return True
    if any(re.fullmatch(FOG, value) for value in values):
        return False
    if found.events or (found.from_elan and _is_about_something_else(tier)):
        return True
    if not found.from_elan and (name == "type" or not CATEGORY.fullmatch(name)):
        return False  # it may say during what each freeze came
    return all(_ACTIVITY.fullmatch(value) or _TASK.search(value) or _says_no(value) for value in values)


def _only_one(found: Marks, tiers: list[str], values: set[str] | None) -> list[str]:
    """One tier that can stand for all: they mark the same time, or the others add a trigger or a type to some of it."""
    tiers = list(dict.fromkeys(tiers))
    marked = {name: _joined(_freezes_in(found, name, values)) for name in tiers}

    def stands_for(name: str, other: str) -> bool:
        twins = ASPECT.sub("", words(name)).split() == ASPECT.sub("", words(other)).split()
        return spans.contains(marked[name], marked[other]) and (twins or spans.contains(marked[other], marked[name]))

    for name in tiers:
        if all(stands_for(name, other) for other in tiers):
            return [name]
    if not tiers:
        return []
    raise FogkitError(
        f"Several tiers may mark freezes, and they differ. {_listing(found)} Choose one with --tier. For two raters, "
        f'--tier "{tiers[0]},{tiers[1]}" scores only the time on which they agree.'
    )


def _listing(found: Marks) -> str:
    """The tiers, each with the number of its annotations and some of them."""
    described = []
    for name in found.tiers[:30]:
        marks = found.of(name)
        examples = f": {some({mark.value for mark in marks})}" if marks else ""
        described.append(f"{name!r} ({len(marks)}{examples})")
    return f"The tiers are {'; '.join(described)}." if described else "The file has no tiers."
