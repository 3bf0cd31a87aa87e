"""Writing a file so that readers see all of the old content or all of the new."""

import os
import secrets
import shutil
from pathlib import Path


def write_atomic(path: str | os.PathLike[str], content: bytes) -> None:
    """Replace the file at `path` in one step, keeping its permissions and any symbolic link to it."""
    target = Path(os.path.realpath(path))
    # A rename is atomic only within one file system, so the draft sits beside the target.
    draft = target.with_name(f".jaxpattern-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as stream:
            if target.exists():
                shutil.copymode(target, draft)
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
