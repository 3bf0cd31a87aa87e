"""Telling a function of one angle, a cut, from a function of two, an antenna."""

import inspect
from typing import Any


def accepts_angles(pattern: Any, count: int) -> bool:
    """Whether it can be called on this many angles."""
    try:
        inspect.signature(pattern).bind(*[0.0] * count)
    except TypeError:
        return False
    except ValueError:  # A built-in function has no signature.
        return True
    return True


def needs_two_angles(pattern: Any) -> bool:
    """Whether it can be called, but not on one angle alone."""
    return callable(pattern) and not accepts_angles(pattern, 1)
