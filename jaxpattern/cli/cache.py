"""JAX's compilation cache, kept in the user's cache folder so that only the first run compiles."""

import os
import sys
import warnings
from pathlib import Path


def cache_folder() -> Path:
    """The platform's usual place, unless XDG_CACHE_HOME names another."""
    base = Path(os.environ.get("XDG_CACHE_HOME", ""))
    if not base.is_absolute():  # The XDG specification says to ignore a relative path.
        usual = {"darwin": "Library/Caches", "win32": "AppData/Local"}.get(sys.platform, ".cache")
        base = Path.home() / usual
    return base / "jaxpattern"


def enable_compilation_cache() -> None:
    """Turn the cache on. JAX's own environment variables win over the choices made here."""
    import jax

    # A read-only, full or damaged cache only costs time, yet JAX would warn once per compilation.
    warnings.filterwarnings("ignore", message="Error (reading|writing) persistent compilation cache")
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        try:
            folder = cache_folder()
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)  # Private: it holds code that gets run.
        except (OSError, RuntimeError):  # RuntimeError: the user has no home folder.
            return
        jax.config.update("jax_compilation_cache_dir", str(folder))
    if "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS" not in os.environ:
        # JAX skips compilations under a second by default, and a command makes many of those.
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
