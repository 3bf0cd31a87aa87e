"""Interference from any number of transmitters into scanning receivers: differentiable, in flat memory."""

from importlib import import_module as _import

from jaxpattern.scene.engine.interference import Links, aggregate, links
from jaxpattern.scene.files import load
from jaxpattern.scene.model.errors import SceneError, SceneWarning
from jaxpattern.scene.model.scene import Scene, build
from jaxpattern.scene.model.stations import Stations, receivers, transmitters
from jaxpattern.scene.physics.link import Path, free_space_loss
from jaxpattern.scene.physics.mutual_gain import mutual_gain
from jaxpattern.scene.physics.spectrum import rejection
from jaxpattern.scene.study.loss_matrix import loss_matrix
from jaxpattern.scene.study.renderers import Renderers as _Renderers
from jaxpattern.scene.study.results import Contributor, ReceiverResult, Study
from jaxpattern.scene.study.run import run
from jaxpattern.scene.study.site_map import SiteMap, i_n_map

__all__ = [
    "Contributor",
    "Links",
    "Path",
    "ReceiverResult",
    "Scene",
    "SceneError",
    "SceneWarning",
    "SiteMap",
    "Stations",
    "Study",
    "aggregate",
    "build",
    "free_space_loss",
    "i_n_map",
    "links",
    "load",
    "loss_matrix",
    "mutual_gain",
    "receivers",
    "rejection",
    "run",
    "transmitters",
]

# Matplotlib and rich load only when something is drawn.
_Renderers.study_text = lambda *given: _import("jaxpattern.scene.report").as_text(*given)
_Renderers.study_figure = lambda *given: _import("jaxpattern.scene.plots").plot_study(*given)
_Renderers.map_figure = lambda *given: _import("jaxpattern.scene.plots").plot_map(*given)
