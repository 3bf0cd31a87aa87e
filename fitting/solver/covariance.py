"""The errors of the solver's numbers, from the curvature of the likelihood."""

from typing import Any

from fitting.solver.problem import Problem, stack
from fitting.solver.search import Solved, pick
from jaxpattern.measure.rows import backend


def covariance(problem: Problem, solved: Solved, lanes: Any) -> tuple[Any, Any]:
    """The covariance of one lane's numbers in each row, and their spans, which are 0 where they are fixed.

    The spans act as a weak prior, which keeps a direction that the data cannot see finite.
    """
    xp, shape = backend(solved.curvatures), solved.scores.shape
    limits, doubts = problem.limits(shape), stack([v.doubt for v in problem.variables.values()], shape)
    spans = xp.minimum(xp.minimum(limits.upper - limits.lower, 100 * limits.strides), doubts)
    curvature, spans = pick((solved.curvatures, spans.astype(solved.curvatures.dtype)), lanes)
    identity = xp.eye(spans.shape[-1], dtype=spans.dtype)
    scaled = (
        xp.nan_to_num(curvature / solved.fit.inflation[:, None, None]) * spans[..., None] * spans[:, None]
        + identity
    )
    sizes = xp.diagonal(scaled, axis1=1, axis2=2) ** -0.5
    unit = scaled * sizes[..., None] * sizes[:, None] + 4 * xp.finfo(spans.dtype).eps * identity
    return xp.linalg.inv(unit) * (spans * sizes)[..., None] * (spans * sizes)[:, None], spans
