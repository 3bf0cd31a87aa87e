"""Each answer on 100,000 stations, against one `run` of the same scene. All start from NumPy arrays."""

import warnings
from collections.abc import Iterator
from functools import partial

from benchmarks.harness import Row, contest
from benchmarks.scene import make_scene
from benchmarks.scene_rotation import INSTANTS, STATIONS, TILT, on_host
from jaxpattern import scene

TRIALS, REACH_M, GOAL = 400, 30e3, 10
MASK = [[9, 0], [10, -30], [12, -50], [20, -70]]
# The criterion is this far under the level that it judges, so that thousands of stations must go.
EXCESS_DB = 10


def scenes() -> dict[str, scene.Scene]:
    level = make_scene(STATIONS, INSTANTS)
    stations, radar = level.transmitters[0].replace(emission_mask=MASK), level.receivers[0]
    level = level.replace(transmitters=stations)
    shadowed = level.replace(
        transmitters=stations.replace(loss_sigma_db=8),
        receivers=radar.replace(threshold_percent=5),
        trials=TRIALS,
    )
    dropped = stations.replace(east_m=0, north_m=0, radius_m=REACH_M)
    return {
        "a turn, level": level,
        "a turn, tilted": level.replace(receivers=radar.replace(elevation_deg=TILT)),
        "trials of random losses": shadowed,
        "trials of random places": shadowed.replace(transmitters=dropped),
    }


def rows() -> Iterator[Row]:
    with warnings.catch_warnings(action="ignore", category=scene.SceneWarning):
        for name, one in scenes().items():
            answers = [scene.margin, scene.separation_distance, scene.move_list, scene.frequency_offset]
            if one.transmitters[0].has("radius_m"):
                answers.remove(scene.move_list)
            threshold_db = scene.margin(one).i_n_db - EXCESS_DB
            contenders = {"run": on_host(scene.run, one)} | {
                answer.__name__: on_host(partial(answer, threshold_db=threshold_db), one, at_most=GOAL)
                for answer in answers
            }
            yield from contest(f"Answers, {name}", "float32", contenders, lambda *_: True)
