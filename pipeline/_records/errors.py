"""The result so far, on the exception that ends a run."""

from typing import Any, cast

from pipeline._records.result import Result


class _Carrier:
    """Holds a result on an exception, and stays behind if that is sent to another process."""

    def __init__(self, result: Result | None = None) -> None:
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return _Carrier, ()


_ATTRIBUTE = "_assisted_ga_result"


def attach(error: BaseException, result: Result | None) -> None:
    """Let `result_of` find the result, and say so in the traceback."""
    if result is not None and vars(error).get(_ATTRIBUTE, _Carrier()).result is not result:
        error.add_note(f"so far: {result}. pipeline.result_of(error) gives that result")
    vars(error)[_ATTRIBUTE] = _Carrier(result)


def result_of(error: BaseException) -> Result | None:
    """The result so far of the run that `error` ended, or None if that had no best yet.

    It also looks at the exception that `error` was raised from, such as the cancellation behind a
    timeout or a Ctrl-C, and into an `ExceptionGroup`.
    """
    waiting: list[BaseException | None] = [error]
    seen: set[int] = set()
    while waiting:
        each = waiting.pop()
        if isinstance(each, BaseException) and id(each) not in seen:
            seen.add(id(each))
            if carrier := vars(each).get(_ATTRIBUTE):
                return cast(_Carrier, carrier).result
            members = each.exceptions if isinstance(each, BaseExceptionGroup) else ()
            waiting += [each.__context__, each.__cause__, *reversed(members)]
    return None
