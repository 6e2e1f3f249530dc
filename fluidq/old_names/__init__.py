"""Keeps `solver`, `schemas` and `service` importable, as they were before the name `fluidq`.

The three files beside this one are installed at the top level, and call `redirect`. So do the
three source folders when a checkout's root is on the path. A user's own module comes first.
"""

import runpy
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

# Where the names of an old module are now. Any other has the same name under `fluidq`.
_MOVED = {
    "solver.passage": ("solver.passage", "solver.delay", "solver.returns"),
    "solver.passage.delays": ("solver.delay",),
    "solver.passage.passages": ("solver.passage",),
    "solver.passage.returns": ("solver.returns",),
    "solver.systems.periods": ("solver.sources.periods",),
    "solver.systems.sources": ("solver.sources.source_classes",),
}
_HERE = Path(__file__).resolve().parent
_redirected: set[str] = set()


def redirect(name: str) -> None:
    """Puts the right module in place of the top-level one that is being imported as `name`."""
    if name == "__main__":
        runpy.run_module("fluidq", run_name="__main__")
    elif name != "__mp_main__":  # A solver process reads its parent's main module again.
        spec = _users_module(name)
        if spec is None or spec.origin is None:
            # A folder with no __init__.py: its files come first, and ours fill in.
            folders = list(spec.submodule_search_locations or ()) if spec else []
            spec = _alias(name, folders)
            _redirected.add(name)
            if _FINDER not in sys.meta_path:
                sys.meta_path.append(_FINDER)
        sys.modules[name] = module = module_from_spec(spec)
        assert spec.loader is not None
        spec.loader.exec_module(module)


def _users_module(name: str) -> ModuleSpec | None:
    """What `import name` would find if fluidq were not installed."""

    # By content and not by place: a checkout may lie on the path beside an installed copy.
    def is_ours(folder: Path) -> bool:
        files = (folder / f"{name}.py", folder / name / "__init__.py")
        mark = f"from {__name__} import".encode()
        return any(file.is_file() and mark in file.read_bytes() for file in files)

    return PathFinder.find_spec(name, [entry for entry in sys.path if not is_ours(Path(entry))])


def _alias(name: str, folders: list[str]) -> ModuleSpec:
    spec = ModuleSpec(name, _FINDER, is_package=True)  # type: ignore[arg-type]
    spec.submodule_search_locations = folders
    return spec


def _homes(name: str) -> list[str]:
    return [f"fluidq.{home}" for home in _MOVED.get(name, (name,))]


class _Finder:
    """Makes each old module as a namespace that holds the objects of its new homes."""

    def find_spec(
        self, name: str, _path: Sequence[str] | None, _target: ModuleType | None = None, /
    ) -> ModuleSpec | None:
        if name.partition(".")[0] not in _redirected:
            return None
        if name == "service.__main__":
            return spec_from_file_location(name, _HERE.parent / "__main__.py")
        try:
            return _alias(name, []) if find_spec(_homes(name)[0]) else None
        except ModuleNotFoundError:
            return None

    def create_module(self, _spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        def names() -> dict[str, object]:
            homes = [import_module(home) for home in _homes(module.__name__)]
            return {
                name: value
                for home in homes
                for name in (*vars(home), *getattr(home, "__all__", ()))
                if not name.startswith("_")
                and not isinstance(value := getattr(home, name), ModuleType)
            }

        # Looked up on demand: a user's own `solver/` folder must not cost an import of scipy.
        def look_up(name: str) -> object:
            if name == "__all__":
                return list(names())
            if not name.startswith("_"):
                if name in (known := names()):
                    return known[name]
                if find_spec(inner := f"{module.__name__}.{name}"):
                    return import_module(inner)
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

        vars(module).update(__getattr__=look_up, __dir__=lambda: list(names()))


_FINDER = _Finder()
