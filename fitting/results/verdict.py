"""What can be trusted in a fit, and what to use in a study."""

from collections.abc import Collection
from functools import cache

# A beamwidth whose standard error is more than this share of it is rough.
ROUGH = 0.048
UNRELIABLE = {"disagrees-with-samples", "not-converged"}
# By the kind of fit: what no model matched, and what to use in a study then.
_ADVICE = {
    "pencil": ("No such model explains the sidelobes", "a mask from fit_mask"),
    "shaped": ("No csc² matches the rest", 'a mask from fit_mask(form="piecewise")'),
    "raster": ("No such model explains the sidelobes", "masks fitted to the principal cuts"),
}


@cache
def verdict(codes: Collection[str], is_explained: bool, kind: str, is_rough: bool) -> str:
    """Two or three sentences, from the codes of a fit's warnings."""
    unmatched, mask = _ADVICE[kind]
    use_mask = f"In a study, use {mask}, not this curve."
    if UNRELIABLE & set(codes):
        return f"Do not rely on this fit: take the measured beamwidth, pointing and peak. {use_mask}"
    is_rough = is_rough or bool({"coarse-sampling", "split-beam"} & set(codes))
    beam = f"The beamwidth, pointing and peak {'are rough' if is_rough else 'can be trusted'}"
    if "no-sidelobes" in codes:
        return f"{beam}. For a study, take the sidelobes from another measurement or a data sheet."
    if not is_explained or "split-beam" in codes:
        rest = "so the other parameters and the ranking give only the nearest one"
        return f"{beam}. {unmatched}, {rest}. {use_mask}"
    if "sidelobes-understated" in codes:
        trusted = "The model explains the beam and its near sidelobes, and its parameters can be trusted."
        return f"{trusted} {use_mask}"
    return (
        "The model explains the data to within their noise, and its parameters can be trusted to within "
        "their errors. In a study, use this pattern" + (" or its masks." if kind == "pencil" else ".")
    )
