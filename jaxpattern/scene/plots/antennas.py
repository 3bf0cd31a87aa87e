"""The cuts through the beams of a scene's antennas."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from jaxpattern.scene.model.stations import Stations
from jaxpattern.scene.plots.style import BLUE, LITERAL, shortened
from jaxpattern.scene.study.measured_beams import beams_of, cuts_through

_DEPTH_DB = 80


def plot_antennas(groups: Sequence[tuple[str, Stations]]) -> Figure:
    """A row for the first station of each group, after that group's title. Each must have an antenna."""
    figure = Figure(figsize=(9, 0.3 + 2.3 * len(groups)), layout="constrained")
    grid = figure.subplots(len(groups), 2, squeeze=False, sharey="row", width_ratios=[3, 2])
    for (title, group), row in zip(groups, grid, strict=True):
        beam = beams_of(group, 0)[0]
        cuts = cuts_through(group.take(0).antenna, beam)
        for axes, plane, (angles, levels) in zip(row, ("Azimuth", "Elevation"), cuts, strict=True):
            axes.plot(angles, levels, color=BLUE, linewidth=1)
            reach = round(angles.max())
            axes.set(
                xlabel=f"{plane} from the boresight (°)",
                xlim=(-reach, reach),
                xticks=np.linspace(-reach, reach, 7),
            )
            axes.grid(alpha=0.3)
        lowest = max(min(levels.min() for _, levels in cuts), beam.gain_dbi - _DEPTH_DB)
        row[0].set(ylabel="Gain (dBi)", ylim=(lowest - 3, beam.gain_dbi + 3))
        row[0].set_title(shortened(title, 70), loc="left", **LITERAL)
    return figure
