"""The margin of one receiver, from a scene or from a study of it."""

from typing import Any

import numpy as np

from jaxpattern.scene.answers.question import doubts_on, scene_of, warnings_on
from jaxpattern.scene.engine.pieces import Pieces, decibels
from jaxpattern.scene.model.errors import announced
from jaxpattern.scene.model.methods import Method
from jaxpattern.scene.model.scene import Scene, name_of
from jaxpattern.scene.study.criterion import criteria_of
from jaxpattern.scene.study.margin import Margin, margin_of
from jaxpattern.scene.study.results import Study
from jaxpattern.scene.study.run import CONFIDENCE, require_finite
from jaxpattern.scene.study.site_map import find_receiver


def margin(
    scene: Scene | Study,
    *,
    receiver: str | int = 0,
    threshold_db: Any = None,
    percent: Any = None,
    method: Method | None = None,
    block_size: int | None = None,
) -> Margin:
    """By how much a receiver meets or misses its criterion, and so the extra loss that it needs.

    Args:
        scene: From `build` or `load`; or a `Study` from `run`, whose levels are then used as they are.
        receiver: Its name, or its number from 0.
        threshold_db: The highest I/N that is allowed, in dB. By default it is the receiver's `threshold_db`.
        percent: The percentage of the instants or trials at which I/N may be higher. By default it is the
            receiver's `threshold_percent`, or else 0.
        method: "auto", "direct" or "convolution", as for `aggregate`.
        block_size: How many links to evaluate at once, as for `aggregate`.

    Returns:
        A `Margin`, with `margin_db` and `extra_loss_db`.

    Example:
        >>> from jaxpattern import scene
        >>> mast = scene.transmitters(position_m=[0, 1000, 99], power_dbm=0)
        >>> radar = scene.receivers(position_m=[0, 0, 99], bandwidth_mhz=1)
        >>> print(scene.margin(scene.build(frequency_mhz=1000, transmitters=mast, receivers=radar)))
        rx1: The criterion, I/N at or below -6 dB, is NOT met: 27.53 dB more loss is needed.
    """
    subject, scene = scene, scene_of(scene)
    index, station = find_receiver(scene, receiver)
    name, criterion = name_of(scene.receivers, index), criteria_of(station)[0].changed(threshold_db, percent)
    confidence = CONFIDENCE
    if isinstance(subject, Study):
        series_db = subject[index].series_db
        confidence = (subject[index].confidence or {}).get("level", confidence)
    else:
        pieces = Pieces(scene, method, None, block_size, lambda _: None)
        [(powers, offset_db)] = pieces.aggregates(station, np.array([index]))
        series_db = decibels(powers[0].astype(float)) + offset_db[0]
        if not (series_db < np.inf).all():
            require_finite(scene, name, next(pieces.levels(station, np.array([index]), 1)))
    warnings = announced(warnings_on(subject) + doubts_on(scene, station, criterion))
    return margin_of(name, series_db, criterion, scene, confidence, warnings)
