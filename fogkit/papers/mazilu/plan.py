"""How much work each profile gives to each of chapter 02's experiments."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from fogkit.data.recording import Recording
from fogkit.errors import option
from fogkit.learn import CLASSIFIERS
from fogkit.papers.mazilu.protocol import MEDIANS, Protocol
from fogkit.papers.mazilu.running import freezers

_TREES = ("rf", "c45")
_PRINTED = ("bagging", "adaboost", "nb", "mlp")
"""The other classifiers whose scores the paper prints."""
_OTHERS = tuple(name for name in dict.fromkeys([*CLASSIFIERS, "c45_unpruned"]) if name not in _TREES)

_FITTED_CHOICES = ("labelling", "select", "annotation_0", "feature_units")
"""The choices that change what is trained. Readings that agree in these share their models."""


class Effort(NamedTuple):
    """What a profile runs. Hops are in samples, and the defaults are those of `standard` on real data."""

    most_folds: int = 100
    every_fold: bool = False
    """Whether the slower experiments test all of the shuffled folds, or just one."""
    hop: int = 1
    sweep_hop: int = 1
    left_out_hop: int = 16
    fine_leak_free_hop: int = 4
    leak_free_hop: int = 16
    coarse_leak_free_hop: int = 32
    your_hop: int = 64
    hops: tuple[int, ...] = (64, 16, 4)
    windows_s: tuple[float, ...] = (0.5, 1, 4, 8)
    others: tuple[str, ...] = _PRINTED
    swept: tuple[str, ...] = ("rf",)
    """The classifiers of Table IV and Fig. 5."""
    control_patients: int = 2
    patients: tuple[int, ...] = ()
    """Those to make do with; none means all."""


_SYNTHETIC = Effort(
    most_folds=3,
    hop=4,
    sweep_hop=16,
    left_out_hop=32,
    fine_leak_free_hop=32,
    leak_free_hop=32,
    hops=(64, 32),
    windows_s=(0.5, 1, 4),
)
"""Synthetic data proves nothing, so at `standard` it gets less work."""

_EFFORTS = {
    "quick": _SYNTHETIC._replace(most_folds=2, hop=32, sweep_hop=64, patients=(1, 2, 8, 9)),
    "standard": Effort(),
    "full": Effort(
        every_fold=True,
        left_out_hop=1,
        coarse_leak_free_hop=16,
        your_hop=32,
        hops=(64, 32, 16, 8, 4, 2, 1),
        windows_s=tuple(halves / 2 for halves in range(1, 17)),
        others=_OTHERS,
        swept=_TREES,
        control_patients=10,
    ),
}


@dataclass(frozen=True)
class Plan:
    """Makes the protocols of chapter 02, for any reading of the paper, with as much work as the profile allows.

    Attributes:
        hop, sweep_hop, leak_free_hop: The chapter's parameters; 0 follows the profile.
        own_reading: The run's own. Readings that need other models than it does get less work. None treats all alike.

    Example:
        >>> from types import SimpleNamespace
        >>> reading = SimpleNamespace(labelling="majority", ties="normal", select=True, feature_units="g")
        >>> protocol = Plan("standard").trees(reading, leak_free=True)
        >>> protocol.split, protocol.hop
        ('purged', 4)
    """

    profile: str = "standard"
    synthetic: bool = False
    folds: int = 10
    hop: int = 0
    sweep_hop: int = 0
    leak_free_hop: int = 0
    seed: int = 0
    own_reading: Any = None

    def __post_init__(self) -> None:
        option("profile", self.profile, _EFFORTS)

    @property
    def effort(self) -> Effort:
        if self.synthetic and self.profile == "standard":
            return _SYNTHETIC
        return _EFFORTS[self.profile]

    @property
    def fold_count(self) -> int:
        return min(self.folds, self.effort.most_folds)

    def trees(self, reading: Any, leak_free: bool, **settings: Any) -> Protocol:
        """The forest and C4.5, tested on every fold so that episodes can be timed, and behind the median filters."""
        papers = self._papers(reading, classifiers=_TREES, medians=MEDIANS, hop=self.hop or self.effort.hop)
        papers = replace(papers, **settings)
        if not leak_free:
            return papers
        if papers.window_s > 1 and not self.effort.every_fold:  # long windows change slowly
            return self._purged(papers, self.effort.leak_free_hop)
        return self._purged(papers, self.effort.fine_leak_free_hop)

    def sweep(self, reading: Any, leak_free: bool, **settings: Any) -> Protocol:
        """One of many runs of the forest, which may test just one of the shuffled folds."""
        tested = 0 if self._is_thorough(reading) else 1
        papers = self._papers(reading, tested=tested, hop=self.sweep_hop or self.effort.sweep_hop)
        papers = replace(papers, **settings)
        return self._purged(papers, self.effort.leak_free_hop) if leak_free else papers

    def others(self, reading: Any, leak_free: bool, **settings: Any) -> Protocol:
        """The paper's other classifiers. A thorough run adds those whose scores it does not print."""
        classifiers = self.effort.others if self._is_thorough(reading) else _PRINTED
        papers = self.sweep(reading, False, classifiers=classifiers, **settings)
        if not leak_free:
            return papers
        if self._is_thorough(reading):  # the neural network learns less from fewer windows
            return self._purged(papers, self.effort.fine_leak_free_hop)
        return self._purged(papers, self.effort.coarse_leak_free_hop)

    def swept(self, reading: Any, leak_free: bool, **settings: Any) -> Protocol:
        """`sweep` for a point of Fig. 5, which the paper ran with C4.5 too."""
        classifiers = self.effort.swept if self._is_thorough(reading) else ("rf",)
        return self.sweep(reading, leak_free, classifiers=classifiers, **settings)

    def placed(self, reading: Any, leak_free: bool, **settings: Any) -> Protocol:
        """`swept` for a cell of Table IV. That times no episode, so leak-free it can take a coarser hop."""
        if not getattr(reading, "select_in_table_iv", True):
            settings = {"select": False} | settings
        papers = self.swept(reading, False, **settings)
        return self._purged(papers, self.effort.coarse_leak_free_hop) if leak_free else papers

    def left_out(self, reading: Any, **settings: Any) -> Protocol:
        """The forest on each patient, trained on the others."""
        hop = self.hop or self.effort.hop
        return self._papers(reading, split="patients", hop=max(hop, self.effort.left_out_hop), **settings)

    def control_recordings(self, recordings: Sequence[Recording]) -> list[Recording]:
        """The recordings of as many patients who freeze as the control can afford, shortest first."""
        patients = sorted(freezers(recordings).values(), key=_samples)
        return [recording for own in patients[: self.effort.control_patients] for recording in own]

    def _papers(self, reading: Any, **settings: Any) -> Protocol:
        choices = {"labelling": reading.labelling, "ties": reading.ties, "select": reading.select}
        return Protocol(folds=self.fold_count, seed=self.seed, units=reading.feature_units, **choices, **settings)

    def _purged(self, papers: Protocol, least_hop: int) -> Protocol:
        return replace(papers, split="purged", hop=self.leak_free_hop or max(papers.hop, least_hop), tested=0)

    def _is_thorough(self, reading: Any) -> bool:
        """Whether the profile tests every fold, and this reading shares the models of the run's own."""
        if not self.effort.every_fold or self.own_reading is None:
            return self.effort.every_fold
        return all(getattr(reading, name) == getattr(self.own_reading, name) for name in _FITTED_CHOICES)


def _samples(recordings: list[Recording]) -> int:
    return sum(map(len, recordings))
