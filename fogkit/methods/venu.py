"""Venu and Lisa 2016: wavelet energies, a codebook and a conditional random field."""

import warnings
from typing import Self

import numpy as np
from scipy.spatial.distance import cdist

from fogkit.features.spectra import TINY
from fogkit.features.wavelets import Transform, subband_energies
from fogkit.learn.crf import ChainCRF
from fogkit.methods.base import Detector, Memory

LEVEL = 4


class WaveletCRF(Detector):
    """Venu and Lisa, "Prediction of freezing of gait (FOG) episodes in Parkinson's disease patients by gait analysis".

    Each window gives the energies of D1 to D4 and A4 on three axes, 15 numbers. The nearest of 64 codewords stands in
    for them. A linear-chain CRF labels the sequence of codewords.

    Departures:
        - The paper names no wavelet and both transforms. The defaults are db4, the usual choice for gait, and the
          MODWT, which is the one it names where it makes its features.
        - It does not say how the codebook is made; this is k-means on the training windows.
        - `decide` uses only earlier windows. Viterbi decoding, which also reads later ones, is `viterbi`.

    Args:
        codebook: The number of codewords, at most one per training window; 0 gives the CRF the standardised log
        energies.
        chain: If false, each window is a sequence of its own, so that only its codeword counts.
        l2: The penalty on the CRF's weights. The paper gives none; this is CRFsuite's default.
    """

    score_range = (0.0, 1.0)

    def __init__(
        self,
        sensor: str = "ankle",
        window_s: float = 4.0,
        hop_s: float = 4.0,
        codebook: int = 64,
        wavelet: str = "db4",
        transform: Transform = "modwt",
        chain: bool = True,
        l2: float = 1.0,
        seed: int = 0,
    ) -> None:
        self.sensor = sensor
        self.window_s = window_s
        self.hop_s = hop_s
        self.codebook = codebook
        self.wavelet = wavelet
        self.transform = transform
        self.chain = chain
        self.l2 = l2
        self.seed = seed

    def features(self, windows: np.ndarray) -> np.ndarray:
        energies = subband_energies(windows, LEVEL, self.wavelet, self.transform).reshape(-1, 3 * (LEVEL + 1))
        return energies if self.codebook else np.log(energies + TINY)

    def codewords(self, features: np.ndarray) -> np.ndarray:
        """The number of each row's nearest codeword."""
        return cdist(features, self.codewords_, "sqeuclidean").argmin(axis=1)

    def observations(self, features: np.ndarray) -> np.ndarray:
        """What the CRF sees: a constant, then an indicator for each codeword or else the standardised features."""
        if self.codebook:
            seen = self.codewords(features)[:, None] == np.arange(len(self.codewords_))
        else:
            seen = (features - self.centre_) / self.spread_
        return np.hstack([np.ones((len(features), 1), bool), seen])

    def fit_features(self, features: list[np.ndarray], labels: list[np.ndarray], subjects: list[str]) -> Self:
        from sklearn.cluster import KMeans
        from sklearn.exceptions import ConvergenceWarning

        X = np.concatenate(features)
        if self.codebook:
            sample = X[:: len(X) // 20_000 + 1]  # plenty for a few hundred centres
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # repeated windows
                means = KMeans(min(self.codebook, len(sample)), n_init=1, random_state=self.seed).fit(sample)
            self.codewords_ = means.cluster_centers_
        else:
            self.centre_, self.spread_ = X.mean(axis=0), X.std(axis=0) + TINY
        sequences = [self.observations(rows) for rows in features]
        if not self.chain:
            sequences, labels = list(np.concatenate(sequences)[:, None]), list(np.concatenate(labels)[:, None])
        self.crf_ = ChainCRF(self.l2).fit(sequences, labels)
        return self

    def decide(self, features: np.ndarray, memory: Memory) -> tuple[np.ndarray, np.ndarray]:
        score = self.crf_.filter(self.observations(features), memory)
        return score, score > 0.5

    def viterbi(self, features: np.ndarray) -> np.ndarray:
        """The most probable labels of a whole run of windows."""
        return self.crf_.viterbi(self.observations(features))
