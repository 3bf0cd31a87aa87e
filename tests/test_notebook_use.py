"""What objects offer in a notebook: a short repr, `replace`, `plot` and `to_frame`."""

import dataclasses
import subprocess
import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from matplotlib.figure import Figure

import jaxpattern as jp
from jaxpattern.patterns.model import FACTORIES, pytree

EXAMPLES = Path(__file__).parents[1] / "examples"
# A call of every factory, written as its model must print.
CALLS = [
    "rectangular(1.4)",
    "rectangular(1.4, n=2, envelope='peak', edition=1)",
    "rectangular([1.1, 2.2], sll=-28)",
    "circular(1.5, n=1.5, pedestal=0.2, k=70, scan=10)",
    "cosecant(4.8, end=30, tilt=2)",
    "cosine_element()",
    "custom_mask(rectangular(1.4, n=2), a=8, b=6, floor=-45)",
    "free_form(40, [0, 1, 0], phase=[0, 10, 0])",
    "imperfect_circular(1.5, n=2, blockage=0.1)",
    "imperfect_rectangular(1.5, cubic_phase=20)",
    "linear_array(2, weights=[1+0j, 0+1j], element=cosine_element(q=1))",
    "piecewise_mask([-4, 0, 2], [-30, 0, -20], envelope='average')",
    "tabulated([-10, 0, 10], gain_db=[10, 30, 20])",
    "tabulated([0, 5, 10], gain_db=[30, 20, 10], symmetric=False)",
    "array([[0, 0], [0.5, 0]], scan_az=10)",
    "planar_array(2, 3, weights={'x': [1, 0.5]}, element_gain=5)",
    "elliptical(1, 2, gain=42)",
    "f699(50, frequency_mhz=80000)",
    "f1245(50, diameter_wavelengths=120)",
    "f1336(18, azimuth_beamwidth=65, tilt=-6, k_v=0.3)",
    "f1336(9)",
    "isotropic()",
    "m2101(8, 4, spacing_y=2.1, subarray_count=3, subarray_spacing=0.7)",
    "revolved(circular(1.5, sll=-30))",
    "scaled(statgain(44), -3)",
    "statgain(44)",
    "summed(rectangular(1.5, n=2), cosecant(4.8, end=30), gain=0)",
    "tabulated_grid([0, 10], [0, 10], [[30, 20], [10, 0]])",
    "weighted_sum(rectangular(1.5), rectangular(5), gain=33.5, k=3)",
]


def made(call):
    return eval(call, dict(FACTORIES))


@pytree
class Parabola(jp.CutModel):
    width: float
    table: np.ndarray

    def _evaluate(self, angle):
        return -12 * (angle / self.width) ** 2


def test_every_factory_has_a_case():
    ours = {name for name in jp.__all__ if getattr(jp, name) is FACTORIES.get(name)}
    assert {call.partition("(")[0] for call in CALLS} == ours


@pytest.mark.parametrize("call", CALLS)
def test_a_model_prints_as_its_call_and_is_remade_from_its_arguments(call):
    model = made(call)
    assert repr(model) == call
    assert model.replace() == model


@pytest.mark.parametrize("call", CALLS)
def test_any_leaves_print(call):
    model, start, traced = made(call), call.partition("(")[0] + "(", []
    shapes = jax.eval_shape(lambda model: traced.append(repr(model)) or model.replace(), model)
    assert traced[0].startswith(start) and "<float32[" in traced[0] and "Trace" not in traced[0]
    assert repr(shapes).startswith(start)
    for leaf in (lambda x: np.stack([x] * 9), np.zeros_like, lambda _: object(), lambda _: None):
        assert repr(jax.tree.map(leaf, model)).startswith(start)


def test_long_arrays_functions_and_prepared_cuts_print_briefly():
    table = jp.tabulated(np.arange(-180, 180), -abs(np.arange(-180, 180)) / 4)
    assert repr(jp.summed(table, np.negative)) == (
        "summed(tabulated(<360 values from -180 to 179>, gain_db=<360 values from -45 to 0>), negative)"
    )
    prepared = jax.eval_shape(lambda: jp.revolved(jp.circular(1.5, envelope="peak"), gain=40).prepared())
    assert repr(prepared) == "revolved(<prepared peak mask>, gain=<float32[]>)"
    with pytest.raises(ValueError, match="the model that it came from"):
        prepared.cut.replace(scan=1)


def test_a_users_own_class_prints_and_replaces_as_itself():
    model = Parabola(2.0, np.arange(10.0)).replace(width=3.0)
    assert repr(model) == "Parabola(width=3, table=<10 values from 0 to 9>)"

    @pytree
    class Lossy(type(jp.isotropic())):
        loss: float

    assert repr(Lossy(3.0, 1.0).replace(loss=2.0)) == "Lossy(gain=3, loss=2)"

    class Plain(jp.CutModel):
        def __init__(self, width):
            self.half_width = width / 2

    assert repr(Plain(3)) == "Plain(half_width=1.5)"
    with pytest.raises(ValueError, match="no attribute for its argument 'width'"):
        Plain(3).replace(width=2)


@pytest.mark.parametrize(
    ("call", "changes", "expected"),
    [
        ("circular(2, n=1, pedestal=0.2, k=70, scan=5)", {"sll": -30}, "circular(2, sll=-30, scan=5)"),
        ("circular(2, sll=-30)", {"n": 2}, "circular(2, n=2)"),
        ("circular(2, sll=-30)", {"n": 2, "pedestal": 0.1}, "circular(2, n=2, pedestal=0.1)"),
        ("rectangular(2, sll=-30)", {"pedestal": 0.1}, "rectangular(2, n=2, pedestal=0.1)"),
        ("circular(2, n=1, pedestal=0.2, k=70)", {"pedestal": None}, "circular(2, n=1)"),
        ("circular(2, n=1, pedestal=0.2)", {"n": 2}, "circular(2, n=2, pedestal=0.2)"),
        (
            "cosecant(4, end=30, start=5)",
            {"height_km": 12, "range_km": 100},
            "cosecant(4, end=30, height_km=12, range_km=100)",
        ),
        ("f1336(12, 65, k_v=0.3)", {"azimuth_beamwidth": None}, "f1336(12)"),
        ("f699(50)", {"frequency_mhz": 80_000}, "f699(50, frequency_mhz=80000)"),
        ("m2101(8, 1, subarray_count=3, subarray_spacing=0.7)", {"subarray_count": 1}, "m2101(8, 1)"),
        (
            "planar_array(2, 2, element_gain=5)",
            {"directivity": "integrated"},
            "planar_array(2, 2, directivity='integrated')",
        ),
        (
            "tabulated([0, 5, 10], [0, -3, -9])",
            {"angles": jp.Cut(np.array([-5, 0, 5]), np.array([-4, 0, -3]))},
            "tabulated([-5, 0, 5], [-4, 0, -3])",
        ),
    ],
)
def test_a_change_displaces_its_alternatives(call, changes, expected):
    assert made(call).replace(**changes) == made(expected)


@pytest.mark.parametrize(
    ("model", "changes", "message"),
    [
        (
            jp.rectangular(1),
            {"beamwith": 2},
            "has no 'beamwith': did you mean 'beamwidth'",
        ),
        (jp.rectangular(1), {"taper": 2}, "it takes beamwidth, sll, n"),
        (jp.rectangular(1), {"beamwidth": -2}, "beamwidth=-2 is out of range"),
        (jp.rectangular(1), {"sll": -30, "n": 2}, "give either sll or those"),
        (jp.propagation.P452(), {"per_cent": 2}, "did you mean 'percent'"),
        (jp.propagation.P452(), {"percent": 60}, "percent=60 is out of range"),
    ],
)
def test_replace_checks_names_and_values(model, changes, message):
    with pytest.raises(ValueError, match=message):
        model.replace(**changes)


def test_replace_works_under_jit_grad_and_vmap(quick_compiling):
    def level(model, q):
        return model.replace(q=q)(60.0)

    transformed = jax.jit(jax.vmap(jax.value_and_grad(level, 1), (None, 0)))
    levels, slopes = transformed(jp.cosine_element(), jnp.array([1.0, 3.0, -1.0]))
    slope = 10 * np.log10(0.5)
    np.testing.assert_allclose([levels, slopes], [[slope, 3 * slope, np.nan], [slope, slope, np.nan]], 1e-5)


def test_a_cut_prints_draws_and_tabulates():
    notes = jp.io.Note("Assumed degrees."), jp.io.Note("it is cut short.", "warning")
    cut = jp.Cut(np.arange(-5.0, 6), 30 - np.arange(-5.0, 6) ** 2, notes, "elevation", "dBi", 2800.0)
    assert repr(cut) == (
        "Cut(angles=<11 values from -5 to 5>, gain_db=<11 values from 5 to 30>, plane='elevation', "
        "unit='dBi', frequency_mhz=2800, notes=<2 notes, 1 WARNING>)"
    )
    assert cut.plot(Figure().add_subplot(), span=(0, 1)).lines[0].get_xydata().tolist() == [[0, 30], [1, 29]]
    assert cut.to_frame().iloc[0].to_dict() == {"elevation_deg": -5, "gain_dbi": 5}
    bare = dataclasses.replace(cut, plane=None, unit="dB", lines=np.arange(2, 13))
    assert bare.to_frame().iloc[-1].to_dict() == {"angle_deg": 5, "gain_db": 5, "line": 12}


def test_a_raster_prints_and_tabulates():
    raster = jp.Raster(np.array([0.0, 1]), np.array([2.0, 3]), np.array([-4.0, np.nan]))
    assert repr(raster) == "Raster(azimuth=[0, 1], elevation=[2, 3], gain_db=[-4, nan], unit='dB')"
    assert raster.to_frame().iloc[0].to_dict() == {"azimuth_deg": 0, "elevation_deg": 2, "gain_db": -4}


def test_profiles_tabulate_without_their_padding():
    distance = np.array([[0.0, 1, 2], [0, 3, 3]])
    profile = jp.propagation.Profile(distance, 10 * distance, distance + 40, distance - 40)
    assert repr(profile).startswith("Profile(distance_km=[[0, 1, 2], [0, 3, 3]], height_m=")
    frame = profile.to_frame()
    assert (frame["path"].tolist(), frame["height_m"].tolist()) == ([0, 0, 0, 1, 1], [0, 10, 20, 0, 30])


@pytest.mark.thorough
def test_paths_print_and_tabulate():
    masts = {"transmitter_height_m": 25, "receiver_height_m": 20, "latitude_deg": 44.5}
    path = jp.propagation.p452(
        [0, 10, 20, 30, 40], [100, 120, 310, 90, 60], frequency_mhz=2800, percent=20, **masts
    )
    assert repr(path).startswith(f"PathLoss(loss_db={path.loss_db:.6g}, line_of_sight_db=")
    assert len(repr(path)) < 150
    frame = path.at([0.1, 10]).to_frame()
    assert (frame["distance_km"].tolist(), frame["is_line_of_sight"].tolist()) == ([40, 40], [False, False])
    assert frame["loss_db"].tolist() == path.at([0.1, 10]).loss_db.tolist()


def test_reading_loads_no_heavy_library_and_drawing_a_cut_loads_no_jax():
    script = f"""
import sys
import jaxpattern as jp
cut = jp.read_cut({str(EXAMPLES / "simulated_azimuth.csv")!r})
assert len(repr(cut)) < 200
assert not sys.modules.keys() & {{"jax", "matplotlib", "pandas"}}
cut.plot()
assert "jax" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True, cwd=EXAMPLES.parent)
