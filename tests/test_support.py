"""The tests' own means of comparing can fail."""

import numpy as np
import pytest
from support import largest_difference


@pytest.mark.parametrize(
    ("ours", "theirs", "expected"),
    [([0, 3], [0, 2], 0.5), ([0, 2], [0, 2], 0), ([1, 2], [0, 2], np.inf), ([np.nan, 2], [np.nan, 2], np.inf)],
)
def test_no_difference_hides_behind_a_zero_or_a_nan(ours, theirs, expected):
    found = largest_difference({"a": [1.0], "b": ours}, {"a": [1.0], "b": theirs}, "ab")
    assert found == expected
