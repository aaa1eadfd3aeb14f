"""A place for compiled kernels, also where neither the install nor the home folder is writable.

Numba tries the package's own folder and then the user's cache folder. With neither, as in many
containers, it would fail at import.
"""

from __future__ import annotations

import os
import stat
import sys
import tempfile
from pathlib import Path


def ensure_kernel_cache() -> None:
    """Call before any kernel is defined."""
    if os.environ.get("NUMBA_CACHE_DIR") or os.name != "posix":
        return
    if _can_create(Path(__file__).parent / "__pycache__") or _can_create(_user_cache() / "numba"):
        return
    os.environ["NUMBA_CACHE_DIR"] = _private_temporary_folder()
    if "numba" in sys.modules:
        sys.modules["numba"].config.reload_config()


def _user_cache() -> Path:
    if sys.platform == "darwin":
        return Path(os.path.expanduser("~/Library/Caches"))
    return Path(os.environ.get("XDG_CACHE_HOME", os.path.expanduser("~/.cache")))


def _can_create(folder: Path) -> bool:
    nearest = next(path for path in (folder, *folder.parents) if os.path.exists(path))
    return nearest.is_dir() and os.access(nearest, os.W_OK)


def _private_temporary_folder() -> str:
    """Cached kernels are code, so a folder that another user could write to is never used."""
    folder = Path(tempfile.gettempdir()) / f"maxdia-py-kernels-{os.getuid()}"
    try:
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        private = status.st_uid == os.getuid() and not status.st_mode & 0o077
        if private and stat.S_ISDIR(status.st_mode):
            return str(folder)
    except OSError:
        pass
    return tempfile.mkdtemp(prefix=folder.name)
