"""The checks of chapter 9's exercises."""

import numpy as np

from fogkit.reporting.lessons.cases import Case

_BLEND = "Start at the example, and add a part of the difference between the two."
_SEEN = "Two windows overlap if their starts are less than `window_s` apart."

CASES: dict[str, list[Case]] = {
    "blend": [
        Case(
            (np.array([1.0, 10.0]), np.array([5.0, 2.0]), 0.25),
            [2, 8],
            _BLEND,
            {
                "`how_far` counts from the example, and not from the neighbour.": [4, 4],
                "That is only the step. Add it to the example.": [1, -2],
                "That moves away from the neighbour.": [0, 12],
            },
        ),
        Case((np.array([3.0, 4.0]), np.array([7.0, 9.0]), 0.0), [3, 4], _BLEND),
        Case((np.array([-2.0, 0.0, 1.0]), np.array([2.0, 6.0, 1.0]), 0.5), [0, 3, 1], _BLEND),
    ],
    "share_seen": [
        Case(
            ([0, 2, 20], [4, 6, 12, 18], 4),
            0.5,
            _SEEN,
            {
                "Windows that only touch, such as those that start at 2 and at 6 s, do not overlap.": 0.75,
                "A training window may also start after the test window.": 0.25,
                "Give a share of the test windows, and not their number.": 2,
            },
        ),
        Case(([0, 4], [2], 4), 1.0, _SEEN, {"A test window counts once, however many windows it overlaps.": 2}),
        Case(([0, 1, 2], [10, 11], 2), 0.0, _SEEN),
    ],
}
