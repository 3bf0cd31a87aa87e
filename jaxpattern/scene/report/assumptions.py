"""Everything that a study takes for granted, in words, each with the Recommendation that it comes from."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from jaxpattern.patterns.model import parts
from jaxpattern.scene.model import keys
from jaxpattern.scene.model.scene import Scene
from jaxpattern.scene.model.stations import Stations
from jaxpattern.scene.study.inputs import type_name
from jaxpattern.scene.study.results import Study
from jaxpattern.scene.summary import describe

_OWN = "The scene's own"
_M1851 = "ITU-R M.1851 (2009)", "ITU-R M.1851-1 (2018)", "ITU-R M.1851-2 (2023)"
_OF_M1851 = (
    *("rectangular", "circular", "cosecant", "linear_array", "planar_array", "array", "elliptical"),
    *("summed", "weighted_sum", "revolved"),
)
_OTHER_ANTENNAS = {
    "m2101": "ITU-R M.2101-0",
    "f1336": "ITU-R F.1336-5",
    "f699": "ITU-R F.699-8",
    "f1245": "ITU-R F.1245-3",
    "statgain": "ITU-R M.1652, as ITU-R M.1851-2 §3 uses it",
}


class Assumption(NamedTuple):
    topic: str
    statement: str
    source: str


def assumptions(study: Study, scene: Scene) -> list[Assumption]:
    found = [*_sums(study, scene), *_paths(study, scene), *_spectra(scene)]
    for group in scene.receivers + scene.transmitters:
        found += _of_group(group)
    return list(dict.fromkeys(found))


def antenna_sources(group: Stations) -> list[str]:
    """The Recommendations behind the parts of a group's antenna."""
    return list(dict.fromkeys(_source_of(part) for part in parts(group.take(0).antenna)))


def _source_of(part: Any) -> str:
    name = type_name(part)
    if name in _OF_M1851:
        return _M1851[getattr(part, "edition", -1)]
    return _OTHER_ANTENNAS.get(name, _OWN)


def _sums(study: Study, scene: Scene) -> Iterator[Assumption]:
    is_convolved = study.inputs["method"] == "convolution"
    method = "Fixed stations are summed by convolution, within 0.01 dB of the direct sum." * is_convolved
    yield Assumption("Sampling", f"{describe(study)}. Their powers add. {method}".strip(), _OWN)
    if any(group.has("activity") for group in scene.transmitters):
        words = "A transmitter is always on, with its power scaled by its activity."
        if scene.sampling.random_activity:
            words = "In each trial a transmitter is fully on or off, and activity is the chance of on."
        yield Assumption("Activity", words, _OWN)
    yield Assumption("Noise", "k·290 K times the receiver's bandwidth and its noise figure.", _OWN)
    yield Assumption("Antennas", "Gains depend on direction alone: not on frequency or polarisation.", _OWN)


def _paths(study: Study, scene: Scene) -> Iterator[Assumption]:
    inputs = study.inputs
    earth = "A flat earth" if inputs["earth"] == "flat" else "The WGS-84 ellipsoid"
    refraction = (
        f", with rays bent as on an earth {inputs['k_factor']:.4g} times as large"
        if inputs["k_factor"]
        else ""
    )
    yield Assumption("Earth", f"{earth}{refraction}.", _OWN)
    if scene.propagation is not None:
        yield Assumption("Path loss", f"{inputs['path_loss']}. Rain scatter is left out.", "ITU-R P.452-18")
    elif scene.path_loss is None:
        yield Assumption(
            "Path loss", f"That of {inputs['path_loss']}: 20·log10(4πd/λ).", "ITU-R P.525, in any edition"
        )
    else:
        yield Assumption("Path loss", f"From a {inputs['path_loss']} that the scene supplies.", _OWN)
    if "loss_percentile" in inputs:
        yield Assumption("Random losses", f"Each is at its percentile {inputs['loss_percentile']:g}.", _OWN)


def _spectra(scene: Scene) -> Iterator[Assumption]:
    integral = "ITU-R SM.337-6"
    for group in scene.transmitters:
        if group.has("pulse_width_us"):
            words = f"Pulses are judged by their {scene.judged_power} power after the receiver's filter."
            yield Assumption("Emission", words, "ITU-R M.1461 on tune; its edition was not checked")
        if group.has("emission_mask"):
            yield Assumption(
                "Emission", "The emission mask is integrated over the receiver's filter.", integral
            )
        elif group.has("aclr_db"):
            yield Assumption(
                "Emission", "Power leaks evenly outside the channel, as aclr_db states.", integral
            )
        elif not group.has("pulse_width_us"):
            words = "A transmitter without a mask or aclr_db sends nothing outside its band."
            yield Assumption("Emission", words, _OWN)
    for group in scene.receivers:
        if group.has("selectivity", "acs_db"):
            words = "The receiver's filter follows its selectivity or acs_db. It never overloads."
            yield Assumption("Selectivity", words, integral)
        else:
            words = "A receiver without selectivity or acs_db accepts nothing outside its band."
            yield Assumption("Selectivity", words, _OWN)


def _of_group(group: Stations) -> Iterator[Assumption]:
    role = f"{group.role}s"
    if group.has("path_loss_db"):
        yield Assumption("Path loss", "Transmitters with a path_loss_db have that loss instead.", _OWN)
    if group.clutter:
        path = "slant" if group.clutter.endswith("slant") else "terrestrial"
        yield Assumption(
            "Clutter", f"The statistical loss of a {path} path, at the {role}.", "ITU-R P.2108-1"
        )
    if group.building:
        yield Assumption(
            "Building entry", f"Indoor {role} are in {group.building} buildings.", "ITU-R P.2109-1"
        )
    if group.has(*keys.SPREADS):
        yield Assumption("Random losses", f"The loss or power of {role} is normal in dB.", _OWN)
    if group.has("radius_m"):
        yield Assumption("Deployment", f"The {role} with a radius_m are spread evenly at random.", _OWN)
    if group.has("user_radius_m"):
        words = "A base station steers one beam at a user, who is placed evenly at random in its sector."
        yield Assumption("Beams", words, "After ITU-R M.2101-0")
