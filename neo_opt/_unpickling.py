"""The names under which release 0.1 pickled the classes that have since moved.

A pickle imports each class from the module that then defined it. Every such module gets a
stand-in, which imports the class from its present place when it is asked for.
"""

import sys
from functools import partial
from pkgutil import resolve_name
from types import ModuleType

_MOVED = {
    "neo_opt.certificates.certificate:Certificate": "neo_opt:Certificate",
    "neo_opt.formulations.relaxation:Relaxation": "neo_opt:Relaxation",
    "neo_opt.methods.cocluster.result:Coclustering": "neo_opt:Coclustering",
    "neo_opt.estimators.rulers:PointRuler": "neo_opt.estimators.distances:PointDistance",
    "neo_opt.estimators.rulers:KernelRuler": "neo_opt.estimators.distances:KernelDistance",
    "neo_opt.estimators.rulers:LinkRuler": "neo_opt.estimators.distances:LinkDistance",
    "neo_opt.estimators.rulers:BlockRuler": "neo_opt.estimators.distances:BlockDistance",
}
_PACKAGES = ("certificates", "formulations", "methods", "methods.cocluster")


def register_old_modules() -> None:
    """Make the old modules importable."""
    for path in [*(f"neo_opt.{name}" for name in _PACKAGES), *(x.split(":")[0] for x in _MOVED)]:
        sys.modules[path] = module = ModuleType(path)
        vars(module)["__getattr__"] = partial(_moved_class, path)


def _moved_class(path: str, name: str) -> type:
    if f"{path}:{name}" not in _MOVED:
        raise AttributeError(f"module {path!r} has no attribute {name!r}")
    return resolve_name(_MOVED[f"{path}:{name}"])
