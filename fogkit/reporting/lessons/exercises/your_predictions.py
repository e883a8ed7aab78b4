"""The checks of chapter 10's exercises."""

import numpy as np

from fogkit.reporting.lessons.cases import Case

_AVERAGES = "To pool, add up the counts and then divide. For the mean, divide for each patient first."
_CREDIT = "Add up the lengths of the episodes that hold an alarm, and divide by the length of them all."

CASES: dict[str, list[Case]] = {
    "pooled_and_mean": [
        Case(
            (np.array([81, 1]), np.array([9, 9])), [0.82, 0.5], _AVERAGES, {"Give the pooled rate first.": [0.5, 0.82]}
        ),
        Case(
            (np.array([6, 0, 1]), np.array([2, 0, 1])),
            [0.7, 0.625],
            _AVERAGES,
            {"The second patient never freezes, so leave them out of the mean.": [0.7, 1.25 / 3]},
        ),
        Case((np.array([3, 0]), np.array([0, 1])), [0.75, 0.5], _AVERAGES),
    ],
    "credited": [
        Case(
            (np.array([0, 0, 1, 0, 0, 0, 0, 0], bool), [(0, 4), (6, 7)]),
            0.8,
            _CREDIT,
            {
                "That is the share of the episodes. Here a long episode counts for more than a short one.": 0.5,
                "That is the strict sensitivity. Here one alarm counts for the whole episode.": 0.2,
            },
        ),
        Case(
            (np.array([0, 0, 1, 1, 0], bool), [(0, 2), (3, 5)]),
            0.5,
            _CREDIT,
            {"The second number of an episode is the window after its last, so an alarm there is too late.": 1.0},
        ),
        Case((np.array([1, 0, 0, 1], bool), [(1, 3)]), 0.0, _CREDIT),
    ],
}
