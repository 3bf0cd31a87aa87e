"""A model's levels on the host, for tables and plots."""

from typing import Any

import numpy as np

from jaxpattern.patterns.model import Model, prepare

_BLOCK = 4096


def sample(model: Any, *angles: Any) -> np.ndarray:
    """The levels at angles in degrees, in blocks of one length, so that a new length compiles nothing.

    A batch of models needs a last axis of 1 in its parameters. A plain function is called as it is.
    """
    arrays = np.broadcast_arrays(*(np.asarray(a, float) for a in angles))
    shape, size = arrays[0].shape, arrays[0].size
    if not isinstance(model, Model) or not size:
        return np.asarray(model(*arrays))
    blocks = (np.pad(a.ravel(), (0, -size % _BLOCK), "edge").reshape(-1, _BLOCK) for a in arrays)
    model = prepare(model)
    levels = np.concatenate([model(*block) for block in zip(*blocks, strict=True)], axis=-1)
    return levels[..., :size].reshape((*levels.shape[:-1], *shape))
