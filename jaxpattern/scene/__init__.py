"""Interference from any number of transmitters into scanning receivers: differentiable, in flat memory."""

from jaxpattern.scene.errors import SceneError, SceneWarning
from jaxpattern.scene.files import load
from jaxpattern.scene.interference import Links, aggregate, links
from jaxpattern.scene.link import Path, free_space_loss
from jaxpattern.scene.model import Scene, build
from jaxpattern.scene.mutual import mutual_gain
from jaxpattern.scene.path_loss import loss_matrix
from jaxpattern.scene.results import Contributor, ReceiverResult, Study
from jaxpattern.scene.site_map import SiteMap, i_n_map
from jaxpattern.scene.stations import Stations, receivers, transmitters
from jaxpattern.scene.study import run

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
    "run",
    "transmitters",
]
