"""The library's errors name Python's arguments. The command's users know them as flags."""

import re
from collections.abc import Collection

_SUBJECT = r"^(\w+)(?=:| must | cannot )|^(\w+)(?= and \w+ are both )|(?<= and )(\w+)(?= are both )"
_KEYWORD = r"\b(\w+)=(?:'(\w+)'|(-?[\d.]+(?:e[-+]\d+)?\b|True)|(?=[ ,;]|$))"


def with_flags(message: str, flags: Collection[str]) -> str:
    """`workers must be…` as `--workers must be…`, and `executor='process'` likewise."""

    def subject(found: re.Match[str]) -> str:
        return _flag(found[0]) if _flag(found[0]) in flags else found[0]

    def keyword(found: re.Match[str]) -> str:
        flag, value = _flag(found[1]), found[2] or found[3]
        # `log=True` is a space's setting, whatever the flag of that name means.
        if flag not in flags or (value == "True" and flag != "--resume"):
            return found[0]
        return flag if value in (None, "True") else f"{flag} {value}"

    return re.sub(_KEYWORD, keyword, re.sub(_SUBJECT, subject, message))


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
