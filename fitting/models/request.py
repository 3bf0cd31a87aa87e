"""What the caller asks of a fit, whichever model it is."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

FEWEST_REPLICATES, MOST_REPLICATES = 20, 10_000


@dataclass(frozen=True, eq=False)
class Request:
    """`options` holds those that only some models take, if they were given."""

    model: Any
    fixed: dict[str, Any]
    free: tuple[str, ...]
    options: dict[str, Any]
    dtype: np.dtype
    optimizer: Any
    bootstrap: int
    seed: int

    @classmethod
    def of(
        cls,
        model: Any,
        fixed: Mapping[str, Any] | None = None,
        free: Iterable[str] = (),
        *,
        dtype: Any = "float64",
        optimizer: Any = None,
        bootstrap: int = 0,
        seed: int = 0,
        parameterization: str = "pedestal",
        **options: Any,
    ) -> "Request":
        """Raise ValueError for what is out of range under any model."""
        free = (free,) if isinstance(free, str) else tuple(free)
        if both := set(free) & set(fixed or ()):
            raise ValueError(f"{min(both)} is both fixed and free")
        if dtype not in ("float32", "float64", np.float32, np.float64, np.dtype("f4"), np.dtype("f8")):
            raise ValueError(f"dtype={dtype!r}: choose float32 or float64")
        if optimizer is not None and not (hasattr(optimizer, "init") and hasattr(optimizer, "update")):
            raise ValueError(f"optimizer={optimizer!r} is not an optax optimiser, such as optax.adam(1e-2)")
        if not isinstance(bootstrap, Integral) or not (
            bootstrap == 0 or FEWEST_REPLICATES <= bootstrap <= MOST_REPLICATES
        ):
            raise ValueError(
                f"bootstrap={bootstrap!r} is out of range: it is a number of replicates, at least "
                f"{FEWEST_REPLICATES}, typically 200 and at most {MOST_REPLICATES:,}, or 0 for none"
            )
        if not isinstance(seed, Integral) or seed < 0:
            raise ValueError(f"seed={seed!r} is out of range: it is a whole number, 0 or more")
        if parameterization not in ("pedestal", "sll"):
            raise ValueError(f"unknown parameterization {parameterization!r}: choose pedestal or sll")
        options["parameterization"] = None if parameterization == "pedestal" else parameterization
        given = {name: value for name, value in options.items() if value is not None}
        return cls(
            model, dict(fixed or {}), free, given, np.dtype(dtype), optimizer, int(bootstrap), int(seed)
        )
