"""What a study understood its scene to be, as plain data, so that a reader can check it."""

from typing import Any

import numpy as np

from jaxpattern.patterns.model import Model
from jaxpattern.scene.model import keys
from jaxpattern.scene.model.scene import MEDIAN, Scene, name_of, with_offsets
from jaxpattern.scene.model.stations import Stations
from jaxpattern.scene.physics.ground import draws_time_percent
from jaxpattern.scene.physics.random_losses import has_random_losses
from jaxpattern.scene.study.measured_beams import beams_of

# A group's keys by topic: its radio, then its place and motion. The rest are those that aim it.
RADIO = (
    *("power_dbm", "frequency_mhz", "bandwidth_mhz", "noise_figure_db", "threshold_db"),
    *("threshold_percent", "activity", "path_loss_db", *keys.LOSSES, *keys.SPREADS, "indoor_share"),
    *keys.SPECTRAL,
)
PLACE = (
    *(*keys.FLAT, "lat_deg", "lon_deg", "height_m", "altitude_m", "inner_radius_m", "radius_m"),
    *(*keys.VELOCITY, "speed_m_s", "course_deg"),
)


def understood(scene: Scene, is_convolved: bool) -> dict[str, Any]:
    """Each number is given as its lowest and highest value in a group."""
    path_loss = "free space" if scene.path_loss is None else "matrix"
    is_geodetic = scene.receivers[0].has("lat_deg")
    inputs: dict[str, Any] = {
        "earth": "WGS-84" if is_geodetic else "flat",
        "k_factor": float(scene.k_factor) if is_geodetic else None,
        "path_loss": "function" if callable(scene.path_loss) else path_loss,
        "method": "convolution" if is_convolved else "direct",
    }
    if scene.earth_blocks:
        inputs["path_loss"] = "free space up to the radio horizon"
    if scene.propagation is not None:
        inputs |= {"k_factor": None, "path_loss": scene.propagation.description}
    if scene.sampling.random_activity:
        inputs["random_activity"] = True
    if takes_percentile(scene):
        inputs["loss_percentile"] = float(scene.loss_percentile or MEDIAN)
    if scene.judged_power != "peak" or any(group.has("pulse_width_us") for group in scene.transmitters):
        inputs["judged_power"] = scene.judged_power
    for role, groups in (("receivers", scene.receivers), ("transmitters", scene.transmitters)):
        inputs[role] = [
            {
                "name": name_of(groups, first),
                "count": group.count,
                "antenna": _antenna(group),
                "random_azimuth": group.random_azimuth,
                "values": _values(scene, group),
                **{key: getattr(group, key) for key in keys.CHOICES if getattr(group, key)},
                **_curve(group),
            }
            for first, group in with_offsets(groups)
        ]
    return inputs


def takes_percentile(scene: Scene) -> bool:
    """Whether the scene has a random loss, and no trials to draw it in."""
    groups = scene.transmitters + scene.receivers
    is_random = draws_time_percent(scene.propagation) or any(map(has_random_losses, groups))
    return is_random and not scene.sampling.trials


def _values(scene: Scene, group: Stations) -> dict[str, list[float]]:
    values = {"frequency_mhz": scene.frequency_mhz}
    if group.role == "receiver":
        values |= {"noise_figure_db": 0.0, "threshold_db": keys.DEFAULT_THRESHOLD_DB}
    if group.has("user_radius_m"):
        values |= keys.USER_DEFAULTS
    values |= group.values
    if (curve := keys.CURVES[group.role]) in values:
        values[curve] = np.asarray(values[curve])[:, 1]
    order = dict.fromkeys([*RADIO, *PLACE, *keys.COLUMNS[group.role], *keys.SCHEDULES])
    return {key: _range(values[key]) for key in order if key in values}


def _curve(group: Stations) -> dict[str, list[list[float]]]:
    """The points of its emission mask or its selectivity, of which `values` has only the range of levels."""
    key = keys.CURVES[group.role]
    return {key: np.asarray(group.values[key], float).tolist()} if group.has(key) else {}


def _antenna(group: Stations) -> dict[str, Any] | None:
    measured = list(beams_of(group).values())
    if not measured:
        return None
    return {
        "type": type_name(group.take(0).antenna),
        "peak_gain_dbi": _range([round(beam.gain_dbi, 2) for beam in measured]),
        "azimuth_beamwidth_deg": _range([float(f"{beam.widths[0]:.3g}") for beam in measured]),
        "elevation_beamwidth_deg": _range([float(f"{beam.widths[1]:.3g}") for beam in measured]),
    }


def type_name(antenna: Any) -> str:
    try:
        return antenna.definition()[0] if isinstance(antenna, Model) else "function"
    except ValueError:  # A user's own model has no factory.
        return "function"


def _range(values: Any) -> list[float]:
    values = np.asarray(values)
    return [float(values.min()), float(values.max())]
