"""Evaluations as JSON that gives back exactly what it was given, for journals and checkpoints."""

import base64
from typing import Any

import numpy as np
from numpy.typing import NDArray

from operators import Space
from pipeline._records.measurement import Batch, Measurements, Status


def encode_batch(batch: Batch) -> dict[str, Any]:
    measured = batch.measured
    if any(measured.extras):
        measured = measured._replace(extras=[encode_value(each) for each in measured.extras])
    return {
        "branch": batch.branch,
        "generation": batch.generation,
        "genes": _text(batch.genes),
        "keys": [key.hex() for key in batch.keys],
        "numbers": batch.numbers,
        "status": batch.status,
        "measured": measured,
    }


def decode_batch(data: dict[str, Any], space: Space) -> Batch:
    measured = Measurements(*data["measured"])
    measured = measured._replace(
        values=[tuple(each) if isinstance(each, list) else each for each in measured.values],
        constraints=list(map(tuple, measured.constraints)),
        extras=list(map(decode_value, measured.extras)),
    )
    keys = list(map(bytes.fromhex, data["keys"]))
    genes = _array(data["genes"], space.dtype).reshape(len(keys), space.size)
    # Checkpoint format 2 and journal format 1 mark a pending trial only by its missing value.
    status = Status(data.get("status", "pending" if measured.values[0] is None else "evaluated"))
    origin = data["branch"], data["generation"]
    return Batch(*origin, genes, keys, measured, None, data["numbers"], status)


def encode_value(value: Any) -> Any:
    """Extras, in which every container but a list is tagged with its kind."""
    if isinstance(value, np.ndarray):
        return {"array": [_text(value), value.dtype.name, value.shape]}
    if isinstance(value, dict):
        return {"dict": [[key, encode_value(item)] for key, item in value.items()]}
    if isinstance(value, tuple):
        return {"tuple": list(map(encode_value, value))}
    return list(map(encode_value, value)) if isinstance(value, list) else value


def decode_value(data: Any) -> Any:
    match data:
        case {"array": [text, dtype, shape]}:
            return _array(text, np.dtype(dtype)).reshape(shape)
        case {"dict": pairs}:
            return {key: decode_value(item) for key, item in pairs}
        case {"tuple": items}:
            return tuple(map(decode_value, items))
        case list():
            return list(map(decode_value, data))
    return data


def _text(array: NDArray[Any]) -> str:
    stored = array.astype(array.dtype.newbyteorder("<"), copy=False)
    return base64.b64encode(stored.tobytes()).decode()


def _array(text: str, dtype: np.dtype[Any]) -> NDArray[Any]:
    return np.frombuffer(base64.b64decode(text), dtype.newbyteorder("<")).astype(dtype)
