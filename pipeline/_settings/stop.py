"""When to stop."""

from dataclasses import dataclass

from operators.engine import require_count, require_number, require_positive

DEFAULT_EVALUATIONS = 20_000


@dataclass(frozen=True, kw_only=True)
class Stop:
    """Limits on a run, which ends at the first one met. With none, it takes 20,000 evaluations.

    `target` is a fitness that a feasible solution must reach, and `stagnation` a number of
    generations without a new best. A resumed run counts from its first start.
    """

    generations: int | None = None
    evaluations: int | None = None
    seconds: float | None = None
    target: float | None = None
    stagnation: int | None = None

    def __post_init__(self) -> None:
        for name, minimum in (("generations", 0), ("evaluations", 1), ("stagnation", 1)):
            if getattr(self, name) is not None:
                require_count(name, getattr(self, name), minimum)
        if self.seconds is not None:
            require_positive("seconds", self.seconds)
        if self.target is not None:
            require_number("target", self.target)


def finite(stop: Stop | None) -> Stop:
    """`stop`, or the default where it sets no limit."""
    return Stop(evaluations=DEFAULT_EVALUATIONS) if stop is None or stop == Stop() else stop
