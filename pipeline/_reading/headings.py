"""Finds a column however a person, pandas or R has spelled its heading."""

import re
import unicodedata
from collections.abc import Collection, Iterable

_UNIT = re.compile(r"\s*(\([^()]*\)|\[[^\d\[\]][^\[\]]*])$")


class Headings:
    def __init__(self, given: Iterable[str], exact: Collection[str] = ()) -> None:
        """A heading among `exact` stands for nothing but itself."""
        self.given = dict.fromkeys(given)
        self._spelled: dict[tuple[int, str], list[str]] = {}
        for heading in self.given.keys() - set(exact):
            spellings = heading.casefold(), _letters(heading), _letters(_UNIT.sub("", heading))
            for key in enumerate(spellings):
                self._spelled.setdefault(key, []).append(heading)

    def find(self, heading: str) -> str | None:
        """The one that stands for `heading`, unless there are several that might."""
        plain = heading.removeprefix("parameter.")
        plain = heading if plain.startswith("fitness") else plain
        for spelling in (heading, plain):
            if spelling in self.given:
                return spelling
        letters = _letters(plain)
        # R puts an X before a name that starts with a digit.
        in_r = "x" * letters[:1].isdigit() + letters
        for key in ((0, plain.casefold()), (1, letters), (1, in_r), (2, letters)):
            if key[1] and key in self._spelled:
                first, *others = self._spelled[key]
                return None if others else first
        return None

    def require(self, heading: str) -> str:
        if (found := self.find(heading)) is None:
            shown = [name for name in self.given if name][:50]
            raise ValueError(f"it has no column {heading!r}; its columns are {shown}")
        return found


def _letters(heading: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFC", heading).casefold()))
