"""The figure of an answer: a map, or the curves against the frequency offset."""

import numpy as np
from matplotlib.figure import Figure

from jaxpattern.scene.answers.move_list import MoveList
from jaxpattern.scene.answers.offset import FrequencyOffset
from jaxpattern.scene.answers.separation import Separation
from jaxpattern.scene.plots.maps import plot_sites
from jaxpattern.scene.plots.style import BLUE, LITERAL, THRESHOLD, shortened


def plot_answer(answer: Separation | MoveList | FrequencyOffset) -> Figure:
    figure = (
        _plot_offset(answer) if isinstance(answer, FrequencyOffset) else plot_sites(answer.scene, [answer])
    )
    figure.suptitle(shortened(answer.receiver, 60), **LITERAL)
    return figure


def _plot_offset(answer: FrequencyOffset) -> Figure:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    margin, distance = figure.subplots(1, 2, sharex=True)
    order = np.argsort(answer.offsets_mhz)
    offsets, km, is_met = (
        answer.offsets_mhz[order],
        answer.distances_m[order] / 1000,
        answer.is_distance_met[order],
    )
    margin.plot(offsets, answer.margins_db[order], ".-", color=BLUE)
    margin.axhline(0, **THRESHOLD)
    margin.set_ylabel("Margin with every station on (dB)")
    distance.plot(offsets, np.where(is_met, km, np.nan), ".-", color=BLUE)
    if not is_met.all():
        distance.plot(
            offsets[~is_met], km[~is_met], "^", color=BLUE, fillstyle="none", label="At least: all are off"
        )
        distance.legend(frameon=False)
    distance.set(ylabel="Separation distance (km)", ylim=(0, None))
    for axes in (margin, distance):
        axes.set_xlabel("Frequency offset (MHz)")
        axes.grid(alpha=0.3)
    return figure
