"""The ways in which a scene's links may be summed."""

from typing import Any, Literal, cast, get_args

from jaxpattern.scene.model.errors import SceneError

Method = Literal["auto", "direct", "convolution"]


def checked_method(method: Any) -> Method:
    if not isinstance(method, str) or method not in get_args(Method):
        raise SceneError(f'method = {method!r} must be "auto", "direct" or "convolution"', "method")
    return cast(Method, method)
