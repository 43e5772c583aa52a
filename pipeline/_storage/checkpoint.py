"""The checkpoint format: a zip of numpy arrays, one of which is a JSON header. No pickle."""

from __future__ import annotations

import json
import uuid
import zipfile
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from operators import Population, Space
from operators.engine import nobody
from pipeline._archive import Archive
from pipeline._evaluation.cache import KEY_BYTES, Cache
from pipeline._history import History
from pipeline._snapshot import Snapshot, Tally

FORMAT = "assisted-ga checkpoint"
VERSION = 1
_POPULATIONS = ("population", "best", "archive")
_COLUMNS = ("genes", "values", "violations")


@dataclass(eq=False)
class Saved:
    """All that a run goes on from."""

    seed: int
    snapshot: Snapshot
    cache: Cache = field(default_factory=Cache)
    history: History = field(default_factory=History)
    run_id: str = field(default_factory=lambda: uuid.uuid4().hex)

    @staticmethod
    def fresh(seed: int, space: Space) -> Saved:
        return Saved(seed, Snapshot(nobody(space), nobody(space)))


def write(saved: Saved, identity: dict[str, Any], file: BinaryIO) -> None:
    snapshot, entries = saved.snapshot, saved.cache.entries
    header = {
        "format": FORMAT,
        "version": VERSION,
        "run_id": saved.run_id,
        "seed": saved.seed,
        "identity": identity,
        "tally": asdict(snapshot.tally),
        "state": list(snapshot.state),
    }
    arrays: dict[str, Any] = {
        "header": np.frombuffer(json.dumps(header).encode(), np.uint8),
        "history": np.frombuffer(bytes(saved.history._packed), np.uint8),
        "cache.keys": np.frombuffer(b"".join(entries), np.uint8),
        "cache.entries": np.fromiter(entries.values(), complex, len(entries)),
    }
    archive = snapshot.archive.ranked() if snapshot.archive.parts else snapshot.best
    for name, part in zip(_POPULATIONS, (snapshot.population, snapshot.best, archive), strict=True):
        arrays |= {f"{name}.{column}": getattr(part, column) for column in _COLUMNS}
    arrays |= {f"state.{index}": array for index, array in enumerate(snapshot.state.values())}
    np.savez(file, **arrays)


def read(path: Path) -> tuple[Saved, dict[str, Any]]:
    """The run and its identity. Raises ValueError for a damaged, foreign or newer file."""
    with path.open("rb") as file:
        try:
            arrays = _arrays(file)
            header = json.loads(arrays["header"].tobytes())
            if header["format"] != FORMAT:
                raise ValueError(f"its format is {header['format']!r}")
            if header["version"] <= VERSION:
                return _saved(header, arrays), header["identity"]
        # A damaged zip can fail in more ways than the library documents.
        except Exception as error:
            raise ValueError(
                f"{path} is damaged or is not a checkpoint ({type(error).__name__}: {error}); "
                "restore a copy, or move it away to start afresh"
            ) from error
    raise ValueError(
        f"the checkpoint {path} has the newer format version {header['version']}, and this "
        f"release reads up to {VERSION}; upgrade assisted-ga"
    )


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


def _saved(header: dict[str, Any], arrays: dict[str, Any]) -> Saved:
    population, best, archive = (
        Population(*(arrays[f"{name}.{column}"] for column in _COLUMNS)) for name in _POPULATIONS
    )
    state = {name: arrays[f"state.{index}"] for index, name in enumerate(header["state"])}
    snapshot = Snapshot(
        population, best, Archive().adding(archive), state, Tally(**header["tally"])
    )
    cache, keys = Cache(), arrays["cache.keys"].view(f"V{KEY_BYTES}").tolist()
    cache.add(dict(zip(keys, arrays["cache.entries"].tolist(), strict=True)))
    history = History(arrays["history"].tobytes())
    if len(history) != snapshot.tally.generation + 1:
        raise ValueError("its history does not match its generation")
    return Saved(header["seed"], snapshot, cache, history, header["run_id"])
