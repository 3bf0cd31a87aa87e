"""What a newcomer tries first fails with the way to do it."""

import numpy as np
import pytest

import jaxpattern as jp

BEAM = jp.rectangular(1.4, sll=-28)
DATA = jp.Cut(np.array([-1.0, 0.0, 1.0]), np.array([-3.0, 0.0, -3.0]))


@pytest.mark.parametrize(
    ("guess", "error", "remedy"),
    [
        (lambda: jp.rectangular(1.4, SLL=-28), TypeError, "did you mean 'sll'"),
        (lambda: jp.circular(1.4, gain=33), TypeError, "give the gain to summed or revolved"),
        (lambda: BEAM.replace(gain=33), ValueError, "give the gain to summed or revolved"),
        (lambda: jp.revolved(DATA), ValueError, r"jp\.tabulated\(data\) makes a model"),
        (lambda: jp.to_dict(DATA), ValueError, r"jp\.tabulated\(data\) makes a model"),
        (lambda: jp.total_integrated_gain(BEAM), ValueError, "makes an antenna of a cut"),
        (lambda: jp.from_dict("model.json"), ValueError, r"json\.load"),
        (lambda: BEAM.plot(np.linspace(-5, 5)), ValueError, r"span=\(-10, 10\)"),
        (lambda: jp.fit, AttributeError, "import fitting"),
    ],
)
def test_the_error_gives_the_remedy(guess, error, remedy):
    with pytest.raises(error, match=remedy):
        guess()
