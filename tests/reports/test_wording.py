import math

import pytest

from tiprig.reports.wording import column_cells


@pytest.mark.parametrize(
    ("column", "texts"),
    [
        ([0.6, 12.25, None, math.nan], ["0.60", "12.25", "–", "–"]),
        ([5.0, 100.0, 3], ["5", "100", "3"]),
        ([-1.4631e-4, 2.1084e-4, -1e-12], ["-0.0001463", "0.0002108", "0.0000000"]),
        ([1e-6, 2e-6, 500.0], ["1e-06", "2e-06", "500"]),
    ],
)
def test_a_columns_numbers_line_up(column, texts):
    assert column_cells(column) == texts
