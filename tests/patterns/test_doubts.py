import jax
import numpy as np
import pytest

import jaxpattern as jp

pytestmark = pytest.mark.usefixtures("quick_compiling")


def test_a_cosecant_start_that_cuts_off_the_peak():
    # Eq. 24 gives 0.371°, where the lobe is at −1.3 dB. From there the sine grows by 14.6 dB up to 2°.
    with pytest.warns(jp.PatternWarning, match=r"starts at 0.371°.*loses 16.0 dB") as caught:
        beam = jp.cosecant(4.8, end=30, tilt=2, height_km=12, range_km=400)
    assert beam(2.0) == pytest.approx(-16, abs=0.05)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: jp.cosecant(4.8, end=-30, tilt=-5, start=-2, platform="airborne"), "cuts off"),
        (lambda: jp.cosecant(4.8, end=30, tilt=2, start=np.array([4.4, 1.0])), "starts at 1°"),
        (lambda: jp.cosecant(4.8, end=5, tilt=8, start=4), "loses 55.0 dB"),
        (
            lambda: jp.from_dict({"type": "cosecant", "beamwidth": 4.8, "end": 30, "tilt": 2, "start": 1}),
            "peak",
        ),
        (lambda: jp.rectangular(0.0244), "radians: if it is, give 1.398"),
        (lambda: jp.rectangular(np.radians(65)), "give 65"),
        (lambda: jp.elliptical(1, np.radians(4.8), gain=37), "elevation_beamwidth"),
        (lambda: jp.cosecant(*np.radians([4.8]), end=np.radians(30)), "give 4.8"),
        (lambda: jp.linear_array(8, scan=np.pi / 6), "give 30"),
        (lambda: jp.planar_array(4, 4, scan_el=np.radians(-6)), "give -6"),
        (lambda: jp.tabulated([-3.142, 0, 3.142], [-40, 0, -40]), "radians"),
        (lambda: jp.tabulated_grid(np.linspace(0, 2 * np.pi, 8), [0, 9], np.zeros((8, 2))), "azimuths"),
    ],
)
def test_a_doubtful_model_warns_once(make, message):
    with pytest.warns(jp.PatternWarning, match=message) as caught:
        make()
    assert len(caught) == 1


def test_sound_models_are_quiet():
    made = [
        jp.cosecant(4.8, end=30, tilt=2, height_km=12, range_km=100),
        jp.cosecant(4.8, end=30, tilt=2, start=1.9),
        jp.cosecant(4.8, end=-30, tilt=-5, platform="airborne"),
        jp.tabulated(np.linspace(-3, 3, 61), np.zeros(61)),
        *(jp.circular(width) for width in (0.05, 0.25, 1.05, 1.57, 3.14)),
        *(jp.rectangular(w, scan=w - 3) for w in np.random.default_rng(0).uniform(0.25, 6, 500)),
    ]
    assert [doubt for model in made for doubt in model.doubts()] == []


def test_traced_numbers_raise_no_doubt():
    def level(start):
        return jp.cosecant(4.8, end=30, tilt=2, start=start)(2.0)

    assert jax.eval_shape(jax.vmap(jax.grad(level)), np.array([0.4, 4.4])).shape == (2,)


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda: jp.planar_array(1025, 1024), "1,048,576"),
        (lambda: jp.linear_array(2_000_000), "1,048,576"),
        (lambda: jp.linear_array(10_001, weights={"taper": "cosine"}), "10,000"),
        (lambda: jp.planar_array(400, 400, weights=np.ones((400, 400))), "100,000"),
        (lambda: jp.taylor_weights(30, nbar=201), "200"),
        (lambda: jp.array(np.zeros((100_001, 2))), "100,000"),
        (lambda: jp.hexagonal_layout(176), "175"),
        (lambda: jp.circular_layout(176), "175"),
        (lambda: jp.free_form(40, np.ones(10_001)), "10,000"),
    ],
)
def test_sizes_have_limits(make, limit):
    with pytest.raises(ValueError, match=f"over the limit of {limit}:"):
        make()


def test_the_largest_layouts_make_arrays():
    assert max(len(jp.hexagonal_layout(175)), len(jp.circular_layout(175))) <= 100_000
    assert jp.planar_array(1024, 1024).layout.count_x == 1024


def test_the_dish_mask_for_24_db_lies_under_its_own_sidelobe():
    from scipy.special import jv

    # Tables 10 and 12 at S = −24, which is x = 0.265 and y = −6.34.
    x, y, s, angles = 0.265, -6.34, -24, np.linspace(1.5, 2, 101)
    pedestal, k = (
        np.polyval([0.0016, -0.009, 0.12, 0.1], x),
        np.polyval([0.0051, -0.089, 0.599, -3.11, 69.43], x),
    )
    a = np.polyval([-0.00227, -0.02745, -0.1224, -0.204, -0.1727, 12.2586], y)
    b = np.polyval([0.083177, 5.4731, 119.8649, 877.4646], s)
    u = np.pi * k * np.sin(np.radians(angles))
    field = (pedestal * 2 * jv(1, u) / u + (1 - pedestal) * 4 * jv(2, u) / u**2) / ((1 + pedestal) / 2)
    printed = (20 * np.log10(abs(field)) + a * np.log(b * angles)).max()
    dish = jp.circular(1.0, sll=-24)
    assert printed == pytest.approx(2, abs=0.05)
    assert (dish(angles) - dish.with_envelope("peak")(angles)).max() == pytest.approx(printed, abs=0.01)
