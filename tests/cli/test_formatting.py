import math

import pytest

from fitting.report.tables import format_estimate
from jaxpattern.cli.terminal import printable


@pytest.mark.parametrize(
    ("value", "error", "expected"),
    [
        (-27.26, 1.44, ("-27.3", "± 1.4")),
        (0.5, 0.0999, ("0.50", "± 0.10")),
        (-0.00001, 0.02, ("0.000", "± 0.020")),
        (1.4, 1e-13, ("1.400000", "± 0.000001")),
        (68.8, 3.2e9, ("69", "± 3.2e+09")),
        (1.329, 50.0, ("1.3", "± 50")),
        (0.31234567, math.inf, ("0.3123", "undetermined")),
        (2, 0.0, ("2", "")),
        (-math.inf, math.nan, ("none", "")),
    ],
)
def test_digits_follow_the_error(value, error, expected):
    assert format_estimate(value, error) == expected


def test_only_what_the_terminal_cannot_show_is_spelled_out():
    assert printable("θ ± 1° 天\x1b", "cp1252") == r"theta ± 1° \u5929\x1b"
