"""An open DIA proteomics search engine on the method of MaxDIA.

The names in `__all__` are the public interface. The subpackages are internal and may change.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from maxdia_py.errors import InputError
from maxdia_py.kernel_cache import ensure_kernel_cache
from maxdia_py.version import VERSION as __version__

if TYPE_CHECKING:
    from maxdia_py.api import quantify, search
    from maxdia_py.results import Result, load

__all__ = ["InputError", "Result", "__version__", "load", "quantify", "search"]

ensure_kernel_cache()


def __getattr__(name: str) -> Any:
    """Import the engine on first use, so that the command line starts at once."""
    from importlib import import_module

    modules = {"search": "api", "quantify": "api", "load": "results", "Result": "results"}
    if name not in modules:
        raise AttributeError(f"module 'maxdia_py' has no attribute {name!r}")
    return getattr(import_module(f"maxdia_py.{modules[name]}"), name)
