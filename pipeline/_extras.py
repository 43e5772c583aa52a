"""Optional dependencies, imported on first use."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType


def import_extra(module: str, extra: str) -> ModuleType:
    with needing_extra(extra):
        return importlib.import_module(module)


@contextmanager
def needing_extra(extra: str) -> Iterator[None]:
    """If an import inside fails, say which extra installs what is missing."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"this needs {error.name}, which comes with the '{extra}' extra: run "
            f"pip install 'assisted-ga[{extra}]', or pip install '.[{extra}]' in a clone",
            name=error.name,
        ) from error
