"""Operators that work on one kind of gene."""

from typing import ClassVar

from operators._contracts import Operator
from operators._spaces.base import Space
from operators._spaces.mixed import Mixed


class Specialised(Operator):
    """Suits spaces of one `kind`, and a `Mixed` whose parts are all of that kind."""

    kind: ClassVar[type] = Space
    needs: ClassVar[str] = ""

    def check(self, space: Space) -> None:
        parts = space.parts.values() if isinstance(space, Mixed) else [space]
        if not all(isinstance(part, self.kind) for part in parts):
            raise self._refuse(space, self.needs)
