"""Every check: one function each, with a stable code and a severity (docs/checks.md)."""

import importlib
import pkgutil

# A file's checks register themselves, in the order of the files' names.
for _module in pkgutil.walk_packages(__path__, f"{__name__}."):
    importlib.import_module(_module.name)
