"""SMOTE, after Chawla et al., "SMOTE: synthetic minority over-sampling technique" (JAIR 2002).

imbalanced-learn has it too, but no release of that both installs and imports beside scikit-learn 1.10.
"""

import numpy as np
from sklearn.neighbors import NearestNeighbors

NEIGHBOURS = 5


def smote(X: np.ndarray, y: np.ndarray, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """New examples of the rarer class, as many as it lacks; and for each, the row that it was made from.

    A new example lies at a random point on the line from a rare example to one of its five nearest rare neighbours.
    With fewer than two rare examples there is no such line, and nothing is made.

    Example:
        >>> X = np.array([[0.0], [1], [5], [6], [7], [8]])
        >>> new, origin = smote(X, X[:, 0] < 2)
        >>> len(new), bool(new.max() < 1)
        (2, True)
    """
    rare = np.flatnonzero(y if 2 * y.sum() < len(y) else ~y)
    lacking = len(y) - 2 * len(rare)
    if len(rare) < 2:
        return X[:0], rare[:0]
    finder = NearestNeighbors(n_neighbors=min(NEIGHBOURS, len(rare) - 1)).fit(X[rare])
    neighbours = finder.kneighbors(return_distance=False)

    random = np.random.default_rng(seed)
    drawn = random.integers(len(rare), size=lacking)
    which_neighbour = random.integers(neighbours.shape[1], size=lacking)
    origin = rare[drawn]
    towards = rare[neighbours[drawn, which_neighbour]]
    how_far = random.random((lacking, 1)).astype(X.dtype)
    return X[origin] + how_far * (X[towards] - X[origin]), origin
