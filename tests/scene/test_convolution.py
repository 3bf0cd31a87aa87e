"""The convolution against the link-by-link sum, on seeded scenes that are hard for a grid.

Each kind of scene keeps its shapes from seed to seed, so that it compiles once.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxpattern as jp
from jaxpattern import scene
from jaxpattern.scene.engine import pieces
from jaxpattern.scene.engine.convolution import aggregate as convolution
from jaxpattern.scene.engine.convolution import bounds, plan, transform
from jaxpattern.scene.engine.convolution.float64 import in_float64
from jaxpattern.scene.engine.interference import pair_up
from jaxpattern.scene.model.sampling import Instants
from tests.scene import oracle

pytestmark = pytest.mark.filterwarnings("ignore::jaxpattern.scene.SceneWarning")

SOURCES, INSTANTS = 1500, 700
TOLERANCE_DB = {False: 0.01, True: 1e-4}
CROWDS = ("spread", "dominant", "100 dB", "town", "one bearing", "all elevations")
thorough = pytest.mark.thorough
# Gradients take far longer to optimise than to run.
quick_jit = partial(jax.jit, compiler_options={"xla_backend_optimization_level": 0})


def sources(random, crowd, count):
    """East, north, up and power."""
    reach = np.sqrt(random.uniform(1e3**2, 3e4**2, count))
    bearing, up = random.uniform(0, 2 * np.pi, count), random.uniform(2, 200, count)
    power = random.uniform(0, 10, count)
    if crowd == "dominant":
        power[random.integers(count)] += 90
    elif crowd == "100 dB":
        power = random.uniform(-50, 50, count)
    elif crowd == "town":
        reach, bearing = random.uniform(2e4, 2.2e4, count), bearing[0] + random.normal(0, 0.02, count)
    elif crowd == "one bearing":
        bearing[:] = bearing[0]
    elif crowd == "all elevations":
        up = reach * np.tan(random.uniform(-0.3, 1.55, count))
        reach[0] = 0
    return reach * np.sin(bearing), reach * np.cos(bearing), up, power


def make_scene(random, crowd, *, count=SOURCES, on_globe=False, sampling=None, **radar):
    east, north, up, power = sources(random, crowd, count)
    if on_globe:
        place = {"lon_deg": 179.9 + east / 7e4, "lat_deg": 51 + north / 111e3, "height_m": up}
        radar |= {"lon_deg": 179.9, "lat_deg": 51, "height_m": 20}
    else:
        place = {"east_m": east, "north_m": north, "up_m": up}
        radar = {"position_m": [0, 0, 20]} | radar
    return scene.build(
        frequency_mhz=2800,
        transmitters=scene.transmitters(power_dbm=power, **place),
        receivers=scene.receivers(bandwidth_mhz=1, azimuth_deg=random.uniform(0, 360), **radar),
        **sampling or {"duration_s": INSTANTS * 0.0173, "step_s": 0.0173},
    )


def width(random):
    return float(random.choice([0.25, 0.6, 1.4, 5.0]))


def stairs(width, floor, angle):
    """A flat top, a step of 30 dB, and another to the floor."""
    return jnp.where(abs(angle) < width / 2, 0, jnp.where(abs(angle) < 9 * width, -30.0, floor))


def stepped_pencil(width, az, el):
    return 40 + stairs(width, -100.0, jnp.hypot(az, el))


def pencil(width, az, el):
    """Smooth, and neither symmetric nor separable. It suits NumPy and JAX."""
    return 35 - 60 * (az**2 + 0.5 * (el - 1) ** 2 + 0.3 * az * el) / (20 * width**2 + az**2 + el**2)


def part(function, *arguments):
    return jax.tree_util.Partial(function, *arguments)


def fan(azimuth):
    return jp.summed(azimuth, jp.cosecant(4.8, end=30, tilt=2), gain=33)


SECTOR = {"sector_deg": 130, "scan_rate_deg_s": 47}
KINDS = {
    "level steps": lambda r: {"antenna": fan(part(stairs, width(r), -100.0)), "rpm": r.uniform(-20, 20)},
    "level nulls": lambda r: {"antenna": fan(jp.rectangular(width(r), n=0, floor=-100)), **SECTOR},
    "tilted steps": lambda r: {
        "antenna": part(stepped_pencil, width(r)),
        "rpm": 12,
        "elevation_deg": r.uniform(-0.5, 1),
        "roll_deg": r.uniform(-3, 3),
    },
    "volume of nulls": lambda r: {
        "antenna": jp.revolved(jp.circular(width(r), n=1, floor=-100), gain=45),
        "rpm": -17,
        "elevation_steps_deg": [0.0, 0.9, 4.0],
        "on_globe": True,
    },
    "turning array": lambda r: {
        "antenna": jp.planar_array(24, 6, r.uniform(0.5, 0.7), 0.5),
        "rpm": 9,
        "beams_deg": [[0, 2], [25, 9]],
        "dwell_s": 0.1,
        "random_azimuth": True,
        "sampling": {"trials": INSTANTS},
    },
}


def hard_scenes(kind, seeds):
    for seed in range(seeds):
        random = np.random.default_rng(seed)
        crowd = CROWDS[seed % len(CROWDS)]
        yield f"{crowd}, seed {seed}", make_scene(random, crowd, **KINDS[kind](random))


@thorough
@pytest.mark.parametrize(
    ("kind", "is_double"),
    [("turning array", False), ("level nulls", True), ("volume of nulls", True)],
)
def test_hard_scenes_agree_with_the_direct_sum(kind, is_double):
    with jax.enable_x64(is_double):
        for name, study in hard_scenes(kind, seeds=6):
            fast, direct = (scene.aggregate(study, method=method) for method in ("convolution", "direct"))
            assert fast.dtype == direct.dtype
            np.testing.assert_allclose(fast, direct, rtol=0, atol=TOLERANCE_DB[is_double], err_msg=name)


@jax.jit
def on_grid(at, table):
    """A source of unit power: its interpolated gain, the bound on that one's error, and the ceiling."""
    errors, one = bounds.error_table(table), jnp.ones(1)
    cells = (bounds.convolve_cells(one, at, x) for x in (errors, bounds.ceiling_table(table, errors)))
    return transform.convolve(one, at, table), *cells


@pytest.mark.parametrize("shape", ["step", "kink", "spike", "lobes", "beam"])
@pytest.mark.parametrize("axis", ["azimuth", "elevation"])
def test_the_bound_covers_the_error_of_a_lone_source_wherever_it_falls(shape, axis):
    function = {
        "step": lambda x: np.where(x < 0, 1.0, 0.1),
        "kink": lambda x: 1 + np.clip(x, 0, 40),
        "spike": lambda x: np.where(np.abs(x) < 0.6, 1.0, 1e-3),
        "lobes": lambda x: np.sin(x * np.pi / 8) ** 2,
        "beam": lambda x: np.exp(-((x / 3) ** 2)) + 1e-4,
    }[shape]
    random, (rings, bins) = np.random.default_rng(0), (16, 128)

    for _ in range(150):
        shift, source, ring = random.uniform([0, 60, 3], [1, 68, 12])
        facing = source - 64 + random.uniform(-12, 12, 200)

        def gain(across, up, shift=shift):
            return function((across - 64 if axis == "azimuth" else up - 8) - shift) + 0 * (across + up)

        at = transform.Positions(np.array([source]), np.array([ring]), facing)
        found, error, ceiling = jax.device_get(on_grid(at, gain(np.arange(bins), np.arange(rings)[:, None])))
        exact = gain(source - facing, ring)
        assert (np.abs(found - exact) <= error + 1e-5 * exact).all()
        assert (exact <= ceiling * (1 + 1e-5)).all()


@pytest.fixture
def without_repairs(monkeypatch):
    """An instant that would be summed link by link is NaN, so that only the grid can pass a test."""

    def marked(receiver, found):
        return jnp.where(convolution._is_doubtful(receiver, found), jnp.nan, found.total)

    monkeypatch.setattr(convolution, "_repaired", marked)
    # A block size of its own keeps these kernels apart from the true ones in JAX's cache.
    return {"method": "convolution", "block_size": (1 << 18) + 1}


@pytest.mark.thorough
def test_the_grid_alone_holds_100_db_under_the_peak_in_float32(without_repairs):
    def beam(az):
        return 10 * jnp.log10(jnp.exp(-((az / 2) ** 2)) + 5e-11)

    study = make_scene(np.random.default_rng(0), "town", antenna=fan(beam), rpm=12)
    direct = scene.aggregate(study, method="direct")
    assert np.ptp(direct) > 100
    with jax.numpy_dtype_promotion("strict"):
        np.testing.assert_allclose(scene.aggregate(study, **without_repairs), direct, rtol=0, atol=0.001)


@pytest.mark.thorough
def test_the_grid_alone_matches_the_loop_on_a_tilted_volume_scan(without_repairs):
    scan = {"rpm": 7.0, "elevation_deg": 1.0, "elevation_steps_deg": [0, 3], "roll_deg": 5.0}
    study = make_scene(np.random.default_rng(1), "spread", antenna=part(pencil, 2.0), **scan)
    times = np.array([[0.3, 86_000.1], [9.0, 4.4]])
    group, radar = study.transmitters[0], study.receivers[0]
    places = np.transpose([group.east_m, group.north_m, group.up_m])
    rows = [{"position_m": place, "power_dbm": p} for place, p in zip(places, group.power_dbm, strict=True)]
    victim = scan | {"position_m": [0, 0, 20], "bandwidth_mhz": 1, "azimuth_deg": radar.azimuth_deg}
    victim["antenna"] = lambda az, el: pencil(2.0, az, el)
    expected = oracle.total(oracle.links(rows, [victim], times.ravel(), 2800))
    found = scene.aggregate(study, times, **without_repairs)
    np.testing.assert_allclose(found, expected.reshape(2, 2, 1), rtol=0, atol=0.001)


@thorough
def test_a_finer_grid_settles_a_dish_that_the_first_cannot(without_repairs):
    study = make_scene(
        np.random.default_rng(0), "spread", count=40_000, antenna=jp.statgain(44), rpm=12, elevation_deg=0.5
    )
    study, times = (
        study.replace(transmitters=study.transmitters[0].replace(up_m=30)),
        np.arange(4000) * 0.0013,
    )
    found = scene.aggregate(study, times, **without_repairs)
    # The last few instants are quicker to repair than to refine.
    assert np.isnan(found).mean() < 0.1
    direct = scene.aggregate(study, times[::40], method="direct")
    assert np.nanmax(np.abs(found[::40] - direct)) < 0.005


def assert_same_study(study, **options):
    fast, direct = (scene.run(study, method=method, **options) for method in ("convolution", "direct"))
    assert (fast.inputs["method"], direct.inputs["method"]) == ("convolution", "direct")
    for ours, theirs in zip(fast.receivers, direct.receivers, strict=True):
        np.testing.assert_allclose(ours.series_db, theirs.series_db, rtol=0, atol=0.01)
        np.testing.assert_allclose(
            ours.single_entry_series_db, theirs.single_entry_series_db, rtol=0, atol=1e-3
        )
        assert len(theirs.worst_transmitters) == options.get("worst", 10)
        for one, other in zip(ours.worst_transmitters, theirs.worst_transmitters, strict=True):
            assert one.name == other.name
            assert (one.mean_i_n_db, one.max_i_n_db) == pytest.approx(
                (other.mean_i_n_db, other.max_i_n_db), abs=1e-3
            )


@thorough
@pytest.mark.parametrize("kind", ["level steps", "tilted steps"])
def test_studies_of_hard_scenes_are_those_of_the_direct_sum(kind):
    for _, study in hard_scenes(kind, seeds=12):
        assert_same_study(study)


@thorough
def test_trials_in_pieces_with_a_loss_matrix_and_a_group_that_moves(monkeypatch, x64):
    monkeypatch.setattr(pieces, "_PIECE_VALUES", 1000)
    random = np.random.default_rng(0)
    radars = {"position_m": [[0, 0, 20], [500, 0, 40]], "rpm": [12, -7]}
    study = make_scene(
        random, "spread", antenna=fan(part(stairs, 2.0, -100.0)), sampling={"trials": INSTANTS}, **radars
    )
    ship = scene.transmitters(position_m=[9e3, 0, 9], velocity_m_s=[0, 9, 0], power_dbm=12)
    losses = random.uniform(100, 130, (2, SOURCES + 1))
    assert_same_study(study.replace(transmitters=[ship, *study.transmitters], path_loss=losses), worst=3)


@thorough
def test_a_map_whose_sites_are_convolved_together():
    study = make_scene(np.random.default_rng(0), "spread", antenna=fan(part(stairs, 2.0, -100.0)), rpm=12)
    group = study.transmitters[0].replace(up_m=20)
    grid = {"east_m": [group.east_m[7], 0, 4e4], "north_m": [group.north_m[7], 900]}
    fast, direct = (
        scene.i_n_map(study.replace(transmitters=group), method=method, block_size=1 << 20, **grid)
        for method in ("convolution", "direct")
    )
    assert np.isnan(direct.exceedance).tolist() == [[True, False, False], [False] * 3]
    for name, levels in direct.i_n_db.items():
        np.testing.assert_allclose(fast.i_n_db[name], levels, rtol=0, atol=0.01, err_msg=name)


@thorough
def test_a_source_with_no_finite_level_is_named():
    study = next(hard_scenes("level steps", seeds=1))[1]
    group = study.transmitters[0]
    # Building a scene refuses two stations in one place, but an optimiser can put them there.
    for key, value in {"east_m": 0, "north_m": 0, "up_m": 20}.items():
        group.values[key][1234], group.rounding[key][1234] = value, 0
    with pytest.raises(scene.SceneError, match="'tx1235'"):
        scene.run(study, method="convolution")


@thorough
def test_no_power_stays_no_power():
    study = make_scene(np.random.default_rng(0), "town", antenna=fan(part(stairs, 1.0, -np.inf)), rpm=12)
    assert 0.8 < np.mean(scene.run(study, method="direct")[0].series_db == -np.inf) < 1
    assert_same_study(study)


def is_convolved(method="auto", count=100_000, instants=2400, trials=False, source=(), **radar):
    radar = {"antenna": fan(part(stairs, 1.0, -100.0)), "rpm": 12} | radar
    study = scene.build(
        frequency_mhz=2800,
        transmitters=scene.transmitters(position_m=[0, 5e3, 9], power_dbm=0, count=count, **dict(source)),
        receivers=scene.receivers(position_m=[0, 0, 20], bandwidth_mhz=1, **radar),
        **{"trials": instants, "random_activity": True} if trials else {},
    )
    (work,) = pair_up(study, study.receivers[0], np.arange(1), Instants.at(np.zeros(instants)))
    return plan.convolves(work, work.size, method)


def test_the_convolution_is_chosen_where_it_holds_and_pays():
    dish = {"antenna": jp.statgain(40)}
    for holding in (
        {},
        {"elevation_deg": 2},
        {"trials": True},
        {"source": {"radius_m": 1e3, "activity": 0.5}},
    ):
        assert is_convolved(**holding) and not is_convolved("direct", **holding)
    for small in ({"count": 100}, {"instants": 10}):
        assert is_convolved("convolution", **small) and not is_convolved(**small)
    for changing in (
        {"rpm": None},
        {"velocity_m_s": [1, 0, 0]},
        {"source": {"velocity_m_s": [1, 0, 0]}},
        {"source": dish | {"rpm": 3}},
        {"source": dish | {"random_azimuth": True}, "trials": True},
        {"source": {"radius_m": 1e3}, "trials": True},
        {"source": {"activity": 0.5}, "trials": True},
    ):
        assert not is_convolved("convolution", **changing), changing


@pytest.mark.parametrize("function", [scene.aggregate, scene.run])
def test_an_unknown_method(function):
    with pytest.raises(scene.SceneError, match='must be "auto", "direct" or "convolution"'):
        function(next(hard_scenes("level steps", seeds=1))[1], method="fft")


def test_a_float64_step_keeps_its_digits_under_every_transformation():
    def tiny(x, y):
        """x·y, which float32 would round away."""
        return in_float64(lambda x, y: (1 + 2.0**-30 * x * y - 1) * 2.0**30, x, y)

    def spread(x):
        return in_float64(lambda x: jnp.stack([(1 + 2.0**-30) * x, -x]).sum(axis=0) * 2.0**30, x)

    x, y = jnp.array([2.0, 3.0]), jnp.array([5.0, 7.0])
    assert jax.jit(jax.vmap(tiny, (0, None)))(x, y[0]).tolist() == [10, 15]
    assert jax.jit(jax.hessian(lambda v: tiny(v[0], v[1])))(x).tolist() == [[0, 1], [1, 0]]
    assert jax.jit(jax.jacfwd(spread))(x).tolist() == jax.jacrev(spread)(x).tolist() == [[1, 0], [0, 1]]
    assert not jax.config.jax_enable_x64 and tiny(x, y).dtype == jnp.float32


def assert_same_slopes(study, weights, share):
    """Each array of derivatives, to a share of its largest."""
    fast, direct = (
        quick_jit(jax.grad(lambda one, m=method: (weights * scene.aggregate(one, method=m)[:, 0]).sum()))(
            study
        )
        for method in ("convolution", "direct")
    )
    compared = 0
    for (path, ours), theirs in zip(jax.tree.leaves_with_path(fast), jax.tree.leaves(direct), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=share * np.abs(theirs).max(), err_msg=str(path))
        compared += bool(np.any(theirs))
    assert compared >= 12


def terraced(width, angle):
    """A smooth beam with a step of 0.1 dB on its flank, where an interpolation's slope would have a spike."""
    return -60 * angle**2 / (20 * width**2 + angle**2) - 0.1 * (abs(angle) > width / 3)


@pytest.mark.thorough
def test_gradients_of_a_level_scan_are_those_of_the_direct_sum():
    random = np.random.default_rng(0)
    antenna = jp.summed(part(terraced, 20.0), part(terraced, 8.0), gain=30)
    assert_same_slopes(
        make_scene(random, "spread", antenna=antenna, rpm=12), random.normal(size=INSTANTS), 5e-3
    )


@thorough
def test_gradients_of_a_tilted_volume_scan_are_those_of_the_direct_sum():
    random = np.random.default_rng(0)
    scan = {"rpm": 12, "elevation_deg": 1.0, "elevation_steps_deg": [0, 3.0], "roll_deg": 5.0}
    study = make_scene(random, "all elevations", antenna=part(pencil, 3.0), **scan)
    assert_same_slopes(study, random.normal(size=INSTANTS), 2e-3)


@thorough
def test_vmap_and_second_derivatives():
    antenna = jp.summed(lambda az: -(az**2) / 900, lambda el: -(el**2), gain=9)
    study = make_scene(np.random.default_rng(0), "town", antenna=antenna, rpm=12)

    def curvatures(method):
        def level(east):
            moved = study.replace(receivers=study.receivers[0].replace(east_m=east))
            return scene.aggregate(moved, 1.0, method=method)[0]

        return quick_jit(jax.vmap(jax.jacfwd(jax.grad(level))))(jnp.array([0.0, 9e3]))

    np.testing.assert_allclose(curvatures("convolution"), curvatures("direct"), rtol=1e-3)
