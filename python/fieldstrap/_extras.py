"""The optional dependencies."""

import importlib
import sys
from typing import Any

#: For each optional package, the extra of fieldstrap that installs it.
_EXTRAS = {
    "formulaic": "formulaic",
    "matplotlib": "plot",
    "tqdm": "progress",
    "pandas": "pandas",
    "xarray": "xarray",
    "dask": "dask",
}


def require(module: str, purpose: str) -> Any:
    """Imports and returns `module`, or raises an ImportError that names the extra that installs it."""
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ImportError as error:
        extra = _EXTRAS.get(package, "all")
        advice = f"pip install {package}, or install fieldstrap[{extra}]"
        raise ImportError(f"{purpose} needs {package}; {advice}", name=package) from error


def is_a(value: object, module: str, *classes: str) -> bool:
    """Returns whether the value is an instance of one of the named classes, without importing their module."""
    loaded = sys.modules.get(module)
    if loaded is None:
        # A module that is not loaded has no instances.
        return False
    return any(isinstance(value, getattr(loaded, name, ())) for name in classes)


def is_pandas(value: object) -> bool:
    """Returns whether the value is a pandas Series or DataFrame."""
    return is_a(value, "pandas", "Series", "DataFrame")
