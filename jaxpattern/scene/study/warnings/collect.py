"""All of a scene's warnings, with those about its masks, its propagation and its time step."""

from collections.abc import Iterator, Sequence

import numpy as np

from jaxpattern.antennas.revolved import Isotropic
from jaxpattern.patterns.model import parts
from jaxpattern.scene.model.scene import STANDARD_K_FACTOR, Scene, label, total, with_offsets
from jaxpattern.scene.model.slips import slips
from jaxpattern.scene.model.stations import Stations
from jaxpattern.scene.physics import scanning
from jaxpattern.scene.study.inputs import takes_percentile
from jaxpattern.scene.study.measured_beams import beams_of
from jaxpattern.scene.study.warnings.antennas import antenna_doubts
from jaxpattern.scene.study.warnings.bands import merged_pulses, missed_bands
from jaxpattern.scene.study.warnings.paths import PathFindings, check_paths

_MANY_INTERFERERS = 5
# With this many beams toward users, one draw of them all is a fair sample.
_MANY_BEAMS = 30
_LIKE_A_PATH_LOSS_DB = 80.0
_TROPOSPHERE_M = 20_000.0


def collect_warnings(scene: Scene, moved: Scene | None = None) -> list[str]:
    """Everything that a reader of the result should be told, the notes from reading its files included.

    ``moved`` is the scene with a receiver where a map puts it, which then has the paths to judge.
    """
    found = [*scene.notes, *slips(scene), *missed_bands(scene), *merged_pulses(scene)]
    for groups in (scene.receivers, scene.transmitters):
        found += antenna_doubts(groups, scene.frequency_mhz)
    scene = moved or scene
    paths = check_paths(scene)
    found += [*_peak_masks(scene), *_single_draw(scene), *_propagation(scene, paths)]
    if scene.sampling.step_s:
        for groups in (scene.receivers, scene.transmitters):
            found += _time_step(scene, groups, paths)[:3]
        found += _duration(scene)
    return list(dict.fromkeys(found))


def _peak_masks(scene: Scene) -> Iterator[str]:
    def with_peak_mask(groups: Sequence[Stations]) -> list[tuple[int, Stations]]:
        return [
            (first, group)
            for first, group in with_offsets(groups)
            if any(getattr(part, "envelope", None) == "peak" for part in parts(group.antenna))
        ]

    advice = 'That overstates I/N: M.1851 keeps it for one interferer. Use envelope = "average" for a sum.'
    count, masked = total(scene.transmitters), with_peak_mask(scene.receivers)
    if masked and count >= _MANY_INTERFERERS:
        receiver = label(scene.receivers, masked[0][0])
        yield f"The peak mask of {receiver} is summed over {count:,} interferers. {advice}"
    count = total([group for _, group in with_peak_mask(scene.transmitters)])
    if count >= _MANY_INTERFERERS:
        yield f"The peak masks of {count:,} interferers are summed. {advice}"


def _single_draw(scene: Scene) -> Iterator[str]:
    for groups in () if scene.sampling.trials else (scene.receivers, scene.transmitters):
        serving = [(first, group) for first, group in with_offsets(groups) if group.has("user_radius_m")]
        count = total([group for _, group in serving])
        # Each receiver has a result of its own, so many of them make no sample.
        if count and (count < _MANY_BEAMS or groups[0].role == "receiver"):
            yield (
                f"The beam of {label(groups, serving[0][0], count)} is drawn toward one user and stays "
                "there, so I/N depends on the seed. Run Monte Carlo trials, which each draw it afresh."
            )


def _propagation(scene: Scene, paths: PathFindings) -> Iterator[str]:
    def example(link: tuple[int, int]) -> str:
        return f"from {label(scene.transmitters, link[1])} to {label(scene.receivers, link[0])}"

    if (hidden := paths.beyond_horizon) and not scene.earth_blocks:
        yield (
            f"{hidden.count:,} link(s) reach past the radio horizon, such as that {example(hidden.first)}. "
            "Free-space loss overstates their interference: use P.452, earth_blocks or losses of your own."
        )
    if close := paths.within_wavelength:
        yield (
            f"{close.count:,} link(s) come within a wavelength, such as that {example(close.first)}. "
            "Free-space loss and antenna patterns do not hold there."
        )
    for first, group in with_offsets(scene.transmitters):
        extra = group.column("loss_db")
        if scene.path_loss is None and not group.has("path_loss_db") and extra.max() >= _LIKE_A_PATH_LOSS_DB:
            source = label(scene.transmitters, first + int(extra.argmax()))
            kind = "P.452" if scene.propagation else "free-space"
            yield (
                f"The loss_db of {source}, {extra.max():g} dB, is added to the {kind} loss. "
                "If it is the whole path's loss, name it path_loss_db."
            )
            break
    if scene.loss_percentile is not None and not takes_percentile(scene):
        yield (
            "loss_percentile has no effect: it is for random losses in a run without trials. "
            "P.452's share of the time is its own percent."
        )
    groups = scene.receivers + scene.transmitters
    highest = max(group.column(key).max() for group in groups for key in ("height_m", "altitude_m"))
    if scene.propagation is not None:
        yield from _misuse_of_p452(scene, highest)
    elif highest > _TROPOSPHERE_M and scene.k_factor != 1:
        yield (
            f"A station is {highest / 1000:,.0f} km up, but refraction by k_factor holds only in the lower "
            "atmosphere and bends its rays too far: set k_factor = 1."
        )


def _misuse_of_p452(scene: Scene, highest_m: float) -> Iterator[str]:
    if highest_m > _TROPOSPHERE_M:
        yield (
            f"A station is {highest_m / 1000:,.0f} km up, but P.452 is for stations near the ground: "
            "use free space, with earth_blocks and k_factor = 1."
        )
    if scene.k_factor != STANDARD_K_FACTOR:
        yield "P.452 takes its refraction from delta_n, so k_factor has no effect: leave it out."


def _is_directional(group: Stations) -> bool:
    return group.antenna is not None and not isinstance(group.antenna, Isotropic)


def _time_step(scene: Scene, groups: Sequence[Stations], paths: PathFindings) -> list[str]:
    step, found = scene.sampling.step_s or 0.0, []
    crossing_rates = paths.receiver_crossing if groups[0].role == "receiver" else paths.transmitter_crossing
    for first, group in with_offsets(groups):
        if not _is_directional(group):
            continue
        if group.has("dwell_s") and (dwell := group.column("dwell_s")).min() < step * (1 - 1e-9):
            station = label(groups, first + int(dwell.argmin()))
            found.append(
                f"The time step of {step:g} s can skip beams of {station}, "
                f"which dwell for {dwell.min():g} s: make step_s no longer than that."
            )
        turning, crossing = scanning.turn_rate(group), crossing_rates[first : first + group.count]
        if not (turning.any() or crossing.any()):
            continue
        measured = beams_of(group, int((turning + crossing).argmax()))
        rows, widths = list(measured), np.transpose([beam.widths for beam in measured.values()])
        rates = np.stack([(turning + crossing)[rows], crossing[rows]])
        worst = np.unravel_index(np.argmax(rates / widths), rates.shape)
        if rates[worst] * step > widths[worst]:
            found.append(
                f"The time step of {step:g} s lets the {widths[worst]:.3g}° beam of "
                f"{label(groups, first + int(rows[worst[1]]))} skip over a station, as it moves "
                f"{rates[worst] * step:.3g}° per step against it: make step_s "
                f"{widths[worst] / rates[worst] / 4:.2g} or less."
            )
    return found


def _duration(scene: Scene) -> Iterator[str]:
    groups = [group for group in scene.receivers + scene.transmitters if _is_directional(group)]
    longest = max((scanning.periods(group).max(initial=0) for group in groups), default=0)
    if (scene.sampling.duration_s or 0) < 0.99 * longest:
        yield (
            f"The run lasts {scene.sampling.duration_s:g} s but the slowest scan takes {longest:.4g} s, "
            "so the statistics cover only part of it."
        )
