"""The optional dependencies."""

import importlib
import sys
from typing import Any

_EXTRAS = {
    "formulaic": "formulaic",
    "matplotlib": "plot",
    "tqdm": "progress",
    "pandas": "pandas",
    "xarray": "xarray",
    "dask": "dask",
}


def require(module: str, purpose: str) -> Any:
    """Imports `module`, or names the extra that brings it."""
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ImportError as error:
        mend = f"pip install {package}, or install fieldstrap[{_EXTRAS.get(package, 'all')}]"
        raise ImportError(f"{purpose} needs {package}; {mend}", name=package) from error


def is_a(value: object, module: str, *classes: str) -> bool:
    """`isinstance` without the import: a module that is not loaded has no instances."""
    loaded = sys.modules.get(module)
    return loaded is not None and any(isinstance(value, getattr(loaded, name, ())) for name in classes)


def is_pandas(value: object) -> bool:
    return is_a(value, "pandas", "Series", "DataFrame")
