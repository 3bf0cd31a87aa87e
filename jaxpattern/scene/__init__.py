"""Interference from any number of transmitters into scanning receivers: differentiable, in flat memory."""

from importlib import import_module as _import

from jaxpattern.scene.answers.margin import margin
from jaxpattern.scene.answers.move_list import MoveList, move_list
from jaxpattern.scene.answers.offset import FrequencyOffset, frequency_offset
from jaxpattern.scene.answers.separation import Separation, separation_distance
from jaxpattern.scene.engine.interference import Links, aggregate, links
from jaxpattern.scene.files import load
from jaxpattern.scene.model.errors import SceneError, SceneWarning
from jaxpattern.scene.model.scene import Scene, build
from jaxpattern.scene.model.stations import Stations, receivers, transmitters
from jaxpattern.scene.physics.link import Path, free_space_loss
from jaxpattern.scene.physics.mutual_gain import mutual_gain
from jaxpattern.scene.physics.spectrum import rejection
from jaxpattern.scene.study.answer import Answer
from jaxpattern.scene.study.loss_matrix import loss_matrix
from jaxpattern.scene.study.margin import Margin
from jaxpattern.scene.study.renderers import Renderers as _Renderers
from jaxpattern.scene.study.results import Contributor, ReceiverResult, Study
from jaxpattern.scene.study.run import run
from jaxpattern.scene.study.site_map import SiteMap, i_n_map

__all__ = [
    "Answer",
    "Contributor",
    "FrequencyOffset",
    "Links",
    "Margin",
    "MoveList",
    "Path",
    "ReceiverResult",
    "Scene",
    "SceneError",
    "SceneWarning",
    "Separation",
    "SiteMap",
    "Stations",
    "Study",
    "aggregate",
    "build",
    "free_space_loss",
    "frequency_offset",
    "i_n_map",
    "links",
    "load",
    "loss_matrix",
    "margin",
    "move_list",
    "mutual_gain",
    "receivers",
    "rejection",
    "run",
    "separation_distance",
    "transmitters",
]

# Matplotlib and rich load only when something is drawn.
_Renderers.study_text = lambda *given: _import("jaxpattern.scene.summary").as_text(*given)
_Renderers.study_figure = lambda *given: _import("jaxpattern.scene.plots.study").plot_study(*given)
_Renderers.map_figure = lambda *given: _import("jaxpattern.scene.plots.maps").plot_map(*given)
_Renderers.answer_figure = lambda *given: _import("jaxpattern.scene.plots.answers").plot_answer(*given)
_Renderers.study_fragment = lambda *given: _import("jaxpattern.scene.report.page").study_fragment(*given)
_Renderers.answer_fragment = lambda *given: _import("jaxpattern.scene.report.page").answer_fragment(*given)
_Renderers.study_page = lambda *given: _import("jaxpattern.scene.report.page").study_page(*given)
