"""The user's functions as bytes for other processes, lambdas and closures included."""

import functools
import inspect
import io
import pickle
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import FunctionType, ModuleType
from typing import Any

from pipeline._extras import import_extra

_CACHED = type(functools.cache(len))

_scripts: list[ModuleType] = []
"""The modules that have been `__main__`, kept alive because their code may still be running."""


def pack(value: object, extra: str) -> bytes:
    """Two pickles: `value`, and the definitions in it that no other process could import."""
    cloudpickle = import_extra("cloudpickle", extra)
    definitions: dict[str, Any] = {}

    class Pickler(cloudpickle.Pickler):  # type: ignore[name-defined, misc]
        def reducer_override(self, item: Any) -> Any:
            if isinstance(item, type | FunctionType | _CACHED) and _is_in_script(item):
                definitions[item.__name__] = item
            if isinstance(item, _CACHED) and not _is_importable(item):
                # Its own way is by name.
                return _cached, (item.__wrapped__, item.cache_parameters())
            return super().reducer_override(item)

    file = io.BytesIO()
    pickler = Pickler(file)
    try:
        pickler.dump(value)
        spec = getattr(sys.modules["__main__"], "__spec__", None)
        pickler.dump((definitions.copy(), spec and spec.name))
    except Exception as error:
        raise TypeError(
            f"the fitness function cannot be sent to another process ({error}); open files, "
            "locks and connections inside the function, or use executor='thread'"
        ) from error
    return file.getvalue()


def unpack(packed: bytes, as_main: bool = False) -> Any:
    """`as_main` makes the script's definitions this process's `__main__`.

    That is where the function's own `multiprocessing.Pool` looks for them.
    """
    unpickler = pickle.Unpickler(io.BytesIO(packed))
    try:
        value = unpickler.load()
    except Exception as error:
        error.add_note(
            "A worker process could not load the fitness function. Move what it could not find "
            "into a module that the worker can import, or use executor='thread'"
        )
        raise
    if as_main:
        _become_main(*unpickler.load())
    return value


def _become_main(definitions: dict[str, Any], module_name: str | None) -> None:
    main = ModuleType("__main__")
    vars(main).update(definitions)
    for item in definitions.values():
        if isinstance(item, type):
            continue
        # A pool that spawns its processes has them import the script, as it would in the run.
        if "__file__" in (names := _globals_of(item)):
            main.__file__ = names["__file__"]
            if module_name and names.get("__name__") == "__main__":
                main.__spec__ = ModuleSpec(module_name, None)
        item.__module__ = "__main__"
    _scripts.append(sys.modules["__main__"])
    sys.modules["__main__"] = sys.modules["__mp_main__"] = main


def _is_in_script(item: Any) -> bool:
    """Whether it stands at the top level of the main script, or of a file that a command ran."""
    module, name = getattr(item, "__module__", None), getattr(item, "__name__", "")
    if module == "__main__":
        return vars(sys.modules["__main__"]).get(name) is item
    return module not in sys.modules and _globals_of(item).get(name) is item


def _is_importable(item: Any) -> bool:
    module = getattr(item, "__module__", "__main__")
    found = None if module == "__main__" else sys.modules.get(module)
    for name in getattr(item, "__qualname__", "").split("."):
        found = getattr(found, name, None)
    return found is item


def _globals_of(item: Any) -> dict[str, Any]:
    return getattr(inspect.unwrap(item), "__globals__", {})


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
