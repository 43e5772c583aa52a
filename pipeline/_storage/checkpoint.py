"""The checkpoint format: a zip of numpy arrays, one of which is a JSON header. No pickle."""

from __future__ import annotations

import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from operators import Population, Space
from pipeline._records.cache import KEY_BYTES, Cache
from pipeline._records.history import History
from pipeline._records.state import Counters, RunState, Snapshot
from pipeline._records.table import NO_TRIAL, Table

FORMAT = "assisted-ga checkpoint"
VERSION = 1
_POPULATIONS = ("population", "best", "archive")
_STORED = {"failed_in_a_row": "barren"}
_COLUMNS = ("genes", "values", "violations")


def write(saved: RunState, identity: dict[str, Any], file: BinaryIO) -> None:
    snapshot, entries = saved.snapshot, saved.cache.entries
    header = {
        "format": FORMAT,
        "version": VERSION,
        "run_id": saved.run_id,
        "seed": saved.seed,
        "identity": identity,
        "tally": {
            _STORED.get(name, name): count for name, count in vars(snapshot.counters).items()
        },
        "state": list(snapshot.state),
    }
    arrays: dict[str, Any] = {
        "header": np.frombuffer(json.dumps(header).encode(), np.uint8),
        "history": np.frombuffer(saved.history.to_bytes(), np.uint8),
        "cache.keys": np.frombuffer(b"".join(entries), np.uint8),
        "cache.entries": np.array(list(entries.values()), float).reshape(-1).view(complex),
    }
    archive = saved.table.runners_up()
    for name, part in zip(_POPULATIONS, (snapshot.population, snapshot.best, archive), strict=True):
        arrays |= {f"{name}.{column}": getattr(part, column) for column in _COLUMNS}
    arrays |= {f"state.{index}": array for index, array in enumerate(snapshot.state.values())}
    np.savez(file, **arrays)


def read(path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """The header and the arrays. Raises ValueError for a damaged, foreign or newer file."""
    with path.open("rb") as file, damage_reported(path):
        arrays = _arrays(file)
        header = json.loads(arrays["header"].tobytes())
        if header["format"] != FORMAT:
            raise ValueError(f"its format is {header['format']!r}")
        if header["version"] <= VERSION:
            return header, arrays
    raise ValueError(
        f"the checkpoint {path} has the newer format version {header['version']}, and this "
        f"release reads up to {VERSION}; upgrade assisted-ga"
    )


@contextmanager
def damage_reported(path: Path) -> Iterator[None]:
    try:
        yield
    # A damaged zip can fail in more ways than the library documents.
    except Exception as error:
        raise ValueError(
            f"{path} is damaged or is not a checkpoint ({type(error).__name__}: {error}); "
            "restore a copy, or move it away to start afresh"
        ) from error


def _arrays(file: BinaryIO) -> dict[str, Any]:
    with zipfile.ZipFile(file) as archive:
        # numpy reads only as far as a header says, which may stop short of the checksum.
        if damaged := archive.testzip():
            raise ValueError(f"the checksum of {damaged} is wrong")
        return {
            name.removesuffix(".npy"): np.lib.format.read_array(
                archive.open(name), allow_pickle=False
            )
            for name in archive.namelist()
        }


def state_of(header: dict[str, Any], arrays: dict[str, Any], space: Space) -> RunState:
    population, best, archive = (
        Population(*(arrays[f"{name}.{column}"] for column in _COLUMNS)) for name in _POPULATIONS
    )
    state = {name: arrays[f"state.{index}"] for index, name in enumerate(header["state"])}
    counts = {name: header["tally"][_STORED.get(name, name)] for name in vars(Counters())}
    snapshot, table = Snapshot(population, best, state, Counters(**counts)), Table(space)
    rows = table.extend(len(archive))
    rows["genes"], rows["value"], rows["violation"] = (getattr(archive, name) for name in _COLUMNS)
    rows["number"] = NO_TRIAL
    table.review()
    cache, keys = Cache(), arrays["cache.keys"].view(f"V{KEY_BYTES}").tolist()
    entries = map(tuple, arrays["cache.entries"].view(float).reshape(-1, 2).tolist())
    cache.add(dict(zip(keys, entries, strict=True)))
    history = History(arrays["history"].tobytes())
    if len(history) != snapshot.counters.generation + 1:
        raise ValueError("its history does not match its generation")
    return RunState(header["seed"], snapshot, table, cache, history, header["run_id"])
