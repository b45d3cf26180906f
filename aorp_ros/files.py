"""Writing files so that a crash or a full disk never leaves half of one."""

import contextlib
import os
import uuid
from pathlib import Path

from aorp_ros.errors import StorageError


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace `path` with `content`, making its folder. On failure the old file stays."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)  # a pipe or /dev/stdout must not be replaced
        else:
            _replace(path.resolve(), data)
    except OSError as error:
        raise StorageError(
            f"{path}: cannot be written ({error.strerror}). "
            "Free some space, or choose a file in a folder that you can write to."
        ) from error


def _replace(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(path)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink(missing_ok=True)
