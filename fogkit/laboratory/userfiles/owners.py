"""Which rows of a table of intervals belong to a recording.

A recording takes the rows that fit it in every column of files, videos, observations, patients and visits. Values are
compared with its name and folders, and with its row in a cohort file. The working directory plays no part. A task or a
condition chooses rows only if the cohort has several for one patient. If no row plainly fits:

- Rows of other recordings in the cohort, of another visit, or of other signal files that exist are not taken. The
  recording then has no freeze, with a warning.
- The rows of a single video or patient under another name are all taken, with a note. It is a warning if a number, or
  ON and OFF, differ. But P01's rows are refused for p02.csv.
- Several candidates are refused.
"""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path

from fogkit.errors import FogkitError
from fogkit.laboratory.userfiles import claims
from fogkit.laboratory.userfiles.claims import Claim, Fit, Match, fit, plain
from fogkit.laboratory.userfiles.headings import DATE, NAMING, VIDEO, Kind
from fogkit.laboratory.userfiles.marks import Mark, Marks
from fogkit.laboratory.userfiles.options import Owner, chosen_rows
from fogkit.laboratory.userfiles.vocabulary import NAMES_FREEZING, STATES, words
from fogkit.wording import some

_EVERY_VALUE = "*"

_Source = tuple[Claim, ...]
"""All that some rows say about whose they are."""


@dataclass
class OwnRows:
    """A recording's marks.

    Attributes:
        found: The marks, without the columns that the user has settled.
        described: Which rows they are, if the table has others.
        is_assumed: Whether nothing but the user's word ties them to this recording.
    """

    found: Marks
    described: str = ""
    is_assumed: bool = False


def own_rows(found: Marks, table: Path, owner: Owner, choice: str | None) -> OwnRows:
    """The rows that the user chose and, among those, the ones that the table gives to this recording."""
    if not found.marks:
        return OwnRows(found)
    wanted = _wanted(found, choice)
    chosen = [mark for mark in found.marks if all(_is_among(mark.cells.get(name, ""), wanted[name]) for name in wanted)]
    if not chosen:
        raise FogkitError(
            f"No row has all of {choice!r}. Correct --interval-rows or, if the recording has no freeze, give a table "
            "with no rows."
        )
    narrowed = [name for name in wanted if _EVERY_VALUE not in wanted[name]]
    all_naming = _naming_columns(found, owner)
    is_named = any(all_naming.get(name) in (Kind.FILE, Kind.PERSON) for name in narrowed)
    naming = {name: kind for name, kind in all_naming.items() if name not in wanted}
    sources = _sources(chosen if is_named else found.marks, naming)
    everyone = list(dict.fromkeys(sources.values()))
    notes = found.notes + _notes_on_choice(found, wanted, owner)

    source: _Source | None
    if len(everyone) == 1 and (is_named or not naming):
        source = everyone[0]
        notes += _doubts([claim for claim in source if claim.kind is Kind.VISIT], owner)
    else:
        source = _own_source(everyone, table, owner, found.is_complete, notes)
    marks = [mark for mark in chosen if sources[mark.where] == source]
    if source is not None and not marks:
        notes.append(f"Warning: none of this recording's rows has {choice!r}, so it has no freeze.")

    kinds = {name: kind for name, kind in found.kinds.items() if name not in wanted and name not in naming}
    notes += _doubts(_other_states(marks, kinds, owner), owner)
    sorting = [name for name in wanted if name in narrowed or found.kinds[name] is Kind.TRIAL]
    settled = [*naming, *(name for name in sorting if _only_sorts(found, name))]
    tiers = [name for name in found.tiers if name not in settled]
    described = [choice] if choice else []
    described += [_description(source, everyone)] if source and len(everyone) > 1 else []
    is_assumed = source is not None and not _score(source, owner)
    return OwnRows(replace(found, marks=marks, kinds=kinds, tiers=tiers, notes=notes), ",".join(described), is_assumed)


def notes_on_unclaimed(found: Marks, table: Path, cohort: list[tuple[Owner, str | None]]) -> list[str]:
    """Name the rows that none of a cohort's recordings takes, each of which is given with its choice of rows."""
    taken = {mark.where for owner, choice in cohort for mark in own_rows(found, table, owner, choice).found.marks}
    naming = {name: kind for owner, _ in cohort for name, kind in _naming_columns(found, owner).items()}
    unclaimed = [mark for mark in found.marks if mark.where not in taken]
    if not unclaimed or not naming or found.is_complete:
        return []
    sources = set()
    for mark in unclaimed:
        sources.add(tuple(Claim(name, kind, mark.cells.get(name, "")) for name, kind in naming.items()))
    doubtful = [source for source in sources if _may_be_misspelt(source, table, cohort)]
    listed = some((", ".join(claim.value for claim in source) for source in doubtful or sources), 8)
    said = f"{table.name} has rows for {listed}, which fit no row of the cohort and are left out."
    return [f"Warning: {said} Correct any that is misspelt." if doubtful else said]


def _may_be_misspelt(source: _Source, table: Path, cohort: list[tuple[Owner, str | None]]) -> bool:
    """Whether rows that nobody takes may be meant for the cohort. Those of P07 are not meant for P01 and P02."""
    if any(_is_another_file(claim, table, cohort[0][0]) for claim in source):
        return False
    of_its_patient = [
        (owner, choice) for owner, choice in cohort if any(fit(claim, owner) is Fit.PATIENT for claim in source)
    ]
    people = [words(claim.column) for claim in source if claim.kind is Kind.PERSON]
    for owner, choice in of_its_patient or cohort:
        chooses_a_part = any(words(name) not in people for name in chosen_rows(choice))
        if chooses_a_part and _score(source, owner):
            continue
        unfit = [claim for claim in source if not fit(claim, owner)]
        if not any(claims.has_another_number(claim, owner) or claims.is_another_visit(claim, owner) for claim in unfit):
            return True
    return False


def _only_sorts(found: Marks, name: str) -> bool:
    """Whether a column can sort the rows, but does not say which are freezes."""
    texts = " ".join(_values(found.marks, name))
    return found.kinds[name] in (Kind.UNKNOWN, Kind.TRIAL) and not NAMES_FREEZING.search(words(texts))


def _values(marks: list[Mark], name: str) -> set[str]:
    return {mark.cells.get(name, "") for mark in marks}


def _wanted(found: Marks, choice: str | None) -> dict[str, list[str]]:
    """The values that the user chose, by the table's own names for the columns."""
    by_words = {words(name): name for name in found.kinds}
    wanted = {}
    for given, parts in chosen_rows(choice).items():
        name = given if given in found.kinds else by_words.get(words(given))
        if name is None:
            known = f"The columns to choose by are {some(found.kinds, 30)}." if found.kinds else "Leave it out."
            raise FogkitError(f"There is no column {given!r} for --interval-rows. {known}")
        wanted[name] = _as_in_table(parts, name, _values(found.marks, name))
    return wanted


def _as_in_table(parts: list[str], name: str, present: set[str]) -> list[str]:
    """The values that the parts between commas mean. One value may have several parts, as ``Smith, J`` has."""
    known = {re.sub(r"\s*,\s*", ",", value.casefold()): value for value in (*present, _EVERY_VALUE)}
    values = []
    while parts:
        for count in range(len(parts), 0, -1):
            joined = ",".join(parts[:count]).casefold()
            if joined in known:
                break
        else:
            raise FogkitError(
                f"No row has {parts[0]!r} in {name!r}, which holds {some(present, 12)}. Correct --interval-rows or, "
                "if the recording has no freeze, give a table with no rows."
            )
        values.append(known[joined])
        parts = parts[count:]
    return values


def _is_among(cell: str, values: list[str]) -> bool:
    return _EVERY_VALUE in values or cell.casefold() in map(str.casefold, values)


def _notes_on_choice(found: Marks, wanted: dict[str, list[str]], owner: Owner) -> list[str]:
    """Warn if P01 is chosen from several patients for p03.csv, as when a command is reused for the next file."""
    several = [name for name in wanted if found.kinds[name] is Kind.PERSON and len(_values(found.marks, name)) > 1]
    chosen = [Claim(name, Kind.PERSON, value) for name in several for value in wanted[name]]
    return _doubts([claim for claim in chosen if claims.has_another_number(claim, owner)], owner)


def _naming_columns(found: Marks, owner: Owner) -> dict[str, Kind]:
    """The columns that say whose a row is: by their kind, or because they hold this recording's visit or patient."""
    naming = {}
    for name, kind in found.kinds.items():
        values = _values(found.marks, name)
        if kind in NAMING and any(values):
            naming[name] = kind
        elif all(values) and _only_sorts(found, name):
            if _holds_visits(name, kind, values, owner):
                naming[name] = Kind.VISIT
            elif _holds_patients(name, kind, values, owner):
                naming[name] = Kind.PERSON
    return naming


def _holds_visits(name: str, kind: Kind, values: set[str], owner: Owner) -> bool:
    """A task or a condition may change within a recording, unless the cohort has a recording for each."""
    in_table = set(map(plain, values))
    in_cohort = claims.listed(name, owner)
    if not in_cohort:
        return kind is Kind.TRIAL and in_table == STATES and len(claims.states_in_name(owner)) == 1
    visits = [Claim(name, Kind.VISIT, value) for value in values]
    if not any(fit(visit, owner) or claims.is_another_visit(visit, owner) for visit in visits):
        return False  # the two columns share only their name
    if kind is Kind.TRIAL and (words(name) != "condition" or in_table <= STATES):
        return True
    siblings = [other for other in owner.others if other.patient == owner.patient]
    return any(claims.listed(name, other) != in_cohort for other in siblings)


def _holds_patients(name: str, kind: Kind, values: set[str], owner: Owner) -> bool:
    """Whether the values are the cohort's patients, or its codes for them, or one stands in the recording's name."""
    in_table = set(map(plain, values))
    cohort = (owner, *owner.others)
    patients = {plain(each.patient) for each in cohort}
    if kind is Kind.UNKNOWN and len(patients) > 1:
        codes = {claims.listed(name, each) for each in cohort}
        has_own_codes = len(codes) == len(patients) and in_table <= codes
        if in_table <= patients or has_own_codes:
            return True
    return any(claims.is_code(value) and claims.mentions(owner, value) for value in in_table)


def _other_states(marks: list[Mark], kinds: dict[str, Kind], owner: Owner) -> list[Claim]:
    """Trials and tasks that are the same on all rows taken, and that can be compared with the recording's."""
    constant = []
    for name, kind in kinds.items():
        values = _values(marks, name)
        if kind in (Kind.TRIAL, Kind.UNKNOWN) and len(values) == 1:
            claim = Claim(name, Kind.VISIT, values.pop())
            is_state = kind is Kind.TRIAL and plain(claim.value) in STATES and not claims.listed(name, owner)
            constant += [claim] if is_state or claims.is_another_visit(claim, owner) else []
    return constant


def _sources(marks: list[Mark], naming: dict[str, Kind]) -> dict[str, _Source]:
    """The source of each row, by its place in the file."""
    columns = [_claims_in(marks, name, kind) for name, kind in naming.items()]
    return {mark.where: tuple(column[at] for column in columns) for at, mark in enumerate(marks)}


def _claims_in(marks: list[Mark], name: str, kind: Kind) -> list[Claim]:
    """A column's claims, each as it was first spelt. A value that is typed once stands for the whole column."""

    def spelling(cell: str) -> str:
        without_zeros = re.sub(r"(?<![\d.])0+(?=\d)|\s", "", cell)
        return (without_zeros if kind is Kind.PERSON else cell).casefold()

    cells = [mark.cells.get(name, "") for mark in marks]
    first_spelt = {spelling(cell): cell for cell in reversed(cells) if cell}
    if first_spelt and not all(cells) and (len(first_spelt) > 1 or not cells[0]):
        raise FogkitError(f"{marks[cells.index('')].where} does not give its {name!r}, as other rows do. Fill that in.")
    return [Claim(name, kind, first_spelt.get(spelling(cell), cells[0])) for cell in cells]


def _own_source(
    sources: list[_Source], table: Path, owner: Owner, is_complete: bool, notes: list[str]
) -> _Source | None:
    """The source that fits the recording in all that it gives, or None if each is another recording's."""
    decisive = {claim.column for source in sources for claim in source if fit(claim, owner) >= Fit.PLAIN}
    possible = [source for source in sources if all(fit(claim, owner) for claim in source if claim.column in decisive)]
    best_score = max((_score(source, owner) for source in possible), default=[])
    best = [source for source in possible if _score(source, owner) == best_score] or sources
    left = [source for source in best if not _is_anothers(source, table, owner)]
    if not left or (is_complete and not best_score):
        listed = some(", ".join(filter(None, (claim.value for claim in source))) for source in sources)
        notes.append(f"Warning: {table.name} has rows for {listed} but none for this file, so it has no freeze.")
        return None
    source = left[0]
    is_shared = any(other.patient != owner.patient and _score(source, other) >= best_score for other in owner.others)
    is_clear = len(left) == 1 and bool(possible) and not is_shared
    if not is_clear or (len(sources) > 1 and not best_score):
        raise _unclear(left if len(left) > 1 else sources, sources, owner)
    _refuse_another_number(source, owner)
    if len(sources) > 1 and _doubts(list(source), owner):  # the best fit, such as p01_off for p01_on, is still no fit
        raise _unclear([source], sources, owner)
    is_a_guess = len(sources) > 1 and best_score[0].fit < Fit.IN_OUR_NAME
    notes += _doubts(list(source), owner) or _notes_on_other_names(source, owner, is_a_guess)
    return source


def _score(source: _Source, owner: Owner) -> list[Match]:
    """A source's matches, the best first. Scores compare by their best match, then by the next; empty if none."""
    return sorted((claims.match(claim, owner) for claim in source if fit(claim, owner)), reverse=True)


def _is_anothers(source: _Source, table: Path, owner: Owner) -> bool:
    """Whether rows name another visit or another signal file, or fit another row of the cohort better."""
    if any(claims.is_another_visit(claim, owner) or _is_another_file(claim, table, owner) for claim in source):
        return True
    return any(_fits_better(source, other, owner) for other in owner.others)


def _is_another_file(claim: Claim, table: Path, owner: Owner) -> bool:
    """Whether a claim names a signal file that exists, and is not this one."""
    if claim.kind is not Kind.FILE or re.search(rf"\.(?:{VIDEO})$", claim.value, re.I):
        return False
    if len(claims.path_parts(claim.value)) == 1 and claims.stem(claim.value) == claims.stem(owner.path.name):
        return False
    folders = [owner.path.parent, table.parent]
    folders += owner.path.parents[1:3] if "/" in claim.value else []
    paths = [folder / claim.value.replace("\\", "/") for folder in folders]
    existing = [os.path.realpath(path) for path in paths if os.path.isfile(path)]
    return bool(existing) and os.path.realpath(owner.path) not in existing


def _fits_better(source: _Source, other: Owner, owner: Owner) -> bool:
    """One patient's sensors share a video, however well each file's name fits it."""
    if other.patient != owner.patient:
        return _score(source, other) > _score(source, owner)
    theirs = [claim for claim in source if fit(claim, other) >= Fit.IN_OUR_NAME]
    ours = [claim for claim in source if fit(claim, owner) >= Fit.IN_OUR_NAME]
    return len(theirs) > len(ours)


def _refuse_another_number(source: _Source, owner: Owner) -> None:
    """P01's rows are not those of p02.csv, even if the table has no others."""
    for claim in source:
        if not fit(claim, owner) and claims.has_another_number(claim, owner):
            raise FogkitError(
                f"Its rows are those of {_shown(claim)}, which does not fit {owner.patient or owner.path.name}. "
                f'If they do belong together, give --interval-rows "{claim.column}={claim.value}".'
            )


def _doubts(taken: list[Claim], owner: Owner) -> list[str]:
    """A warning if rows are taken although they seem to be another recording's."""
    against = [claim for claim in taken if claim.value and claims.speaks_against(claim, owner)]
    return [
        f"Warning: the intervals are those of {_shown(claim)}, and were taken although that does not seem to fit "
        f"{owner.path.name}. Check that the two belong together."
        for claim in against[:1]
    ]


def _shown(claim: Claim) -> str:
    return f"{claim.column} {claim.value!r}" if claim.kind is Kind.VISIT else repr(claim.value)


def _notes_on_other_names(source: _Source, owner: Owner, is_a_guess: bool) -> list[str]:
    """Say so if the rows that are taken bear another patient's name, or another file's."""
    unfit = [claim for claim in source if claim.value and fit(claim, owner) < Fit.IN_OUR_NAME]
    fits_nothing = not _score(source, owner)
    people = [claim for claim in unfit if claim.kind is Kind.PERSON and owner.patient]
    doubted = [claim for claim in people if claims.is_code(claim.value) or fits_nothing]
    files = [claim for claim in source if claim.kind is Kind.FILE]
    unfit_files = [claim for claim in files if claim in unfit]
    is_other_file = bool(files) and unfit_files == files
    if not (doubted or is_other_file or fits_nothing):
        return []
    named = doubted or unfit_files or unfit
    start = "Warning: the" if doubted or is_a_guess else "The"
    return [f"{start} intervals are those of {claim.value!r}, and were taken for this file's." for claim in named[:1]]


def _unclear(candidates: list[_Source], sources: list[_Source], owner: Owner) -> FogkitError:
    """The refusal that lists the candidates' values and says how to choose."""
    columns = [column for column in zip(*candidates, strict=True) if len(set(column)) > 1 or len(candidates) == 1]
    listed = "; ".join(f"{column[0].column!r}: {some((claim.value for claim in column), 8)}" for column in columns)
    cause = "holds the intervals of several recordings" if len(sources) > 1 else "is given for several patients"
    example = _suggestion(candidates, owner)
    advice = f'Choose them with --interval-rows "{example}"'
    advice += ", with this recording's value in place of VALUE." if "=VALUE" in example else "."
    if len(columns) == 1 and all(DATE.fullmatch(claim.value) for claim in columns[0]):
        advice += f' If they are one recording, give --interval-rows "{columns[0][0].column}=*".'
    return FogkitError(
        f"It {cause} ({listed}), and it is unclear which rows are those of {owner.path.name}. {advice} "
        "If none are, give it a table with no rows."
    )


def _suggestion(candidates: list[_Source], owner: Owner) -> str:
    """A text for --interval-rows. It gives a value only if just that one resembles the recording."""
    parts = []
    for at, first in enumerate(candidates[0]):
        column = list(dict.fromkeys(source[at] for source in candidates))
        if len(column) == 1 and not claims.speaks_against(column[0], owner):
            continue
        likely = [claim for claim in column if claims.resembles(claim, owner)]
        parts.append(f"{first.column}={likely[0].value if len(likely) == 1 else 'VALUE'}")
        followed = (likely or column)[0]
        candidates = [source for source in candidates if source[at] == followed]
    return ",".join(parts) or f"{candidates[0][0].column}=VALUE"


def _description(source: _Source, others: list[_Source]) -> str:
    """The shortest text for --interval-rows that tells a source from the others, going by the columns' order."""
    parts = []
    for claim in source:
        alike = [other for other in others if claim in other]
        if len(alike) < len(others):
            parts.append(f"{claim.column}={claim.value}")
        others = alike
    return ",".join(parts)
