"""Operators that work on one kind of gene."""

from types import UnionType
from typing import ClassVar

from operators._contracts import Operator
from operators._spaces.base import Space
from operators._spaces.layout import parts_of


class Specialised(Operator):
    """Suits spaces of one `kind`, and a `Mixed` whose parts are all of that kind."""

    ranks_several = True
    kind: ClassVar[type | UnionType] = Space
    needs: ClassVar[str] = ""

    def check(self, space: Space) -> None:
        if not all(isinstance(part, self.kind) for part in parts_of(space)):
            raise self._refuse(space, self.needs)
