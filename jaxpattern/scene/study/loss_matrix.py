"""A loss matrix from a propagation model that JAX cannot trace."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jaxpattern.quantities import magnitude
from jaxpattern.scene.engine.interference import link_budgets
from jaxpattern.scene.model import keys
from jaxpattern.scene.model.errors import SceneError
from jaxpattern.scene.model.scene import Scene
from jaxpattern.scene.model.stations import Stations
from jaxpattern.scene.physics.link import Path
from jaxpattern.scene.study.run import require_concrete


def loss_matrix(scene: Scene, model: Callable[[Path], Any]) -> np.ndarray:
    """Path losses from a model that JAX cannot trace, which is called once for each link.

    Args:
        scene: From `build` or `load`. Its stations must stand still at known places.
        model: Any Python function that takes a `Path` of plain numbers, and returns its loss in dB.

    Returns:
        The losses in dB as [receivers, transmitters], for `scene.replace(path_loss=...)`.

    Example:
        >>> from jaxpattern import scene
        >>> mast = scene.transmitters(position_m=[0, 1000, 0], power_dbm=0)
        >>> radar = scene.receivers(position_m=[0, 0, 0], bandwidth_mhz=1)
        >>> pair = scene.build(frequency_mhz=1000, transmitters=mast, receivers=radar)
        >>> scene.loss_matrix(pair, lambda path: 100 + path.distance_m / 100).tolist()
        [[110.0]]
    """
    require_concrete(scene)
    if any(
        group.has(*keys.VELOCITY, "speed_m_s", "radius_m") for group in scene.transmitters + scene.receivers
    ):
        raise SceneError("a loss matrix needs stations at fixed, known places: give path_loss a JAX function")
    with jax.enable_x64():
        distances = np.asarray(link_budgets(scene.replace(path_loss=None), 0.0).distance_m)
    sources, victims = (
        [group.take(row) for group in groups for row in range(group.count)]
        for groups in (scene.transmitters, scene.receivers)
    )
    losses = np.empty(distances.shape)
    for (row, column), distance in np.ndenumerate(distances):
        source, victim = sources[column], victims[row]
        frequency = float(source.values.get("frequency_mhz", scene.frequency_mhz))
        path = Path(float(distance), frequency, _height(source), _height(victim), source, victim)
        losses[row, column] = magnitude("the model's loss", model(path), "dB")
    return losses


def _height(station: Stations) -> float:
    return float(station.values[keys.frame(station.values)[2]])
