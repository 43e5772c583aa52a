"""The text of an object, as every process would write it."""

import re

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def without_addresses(text: str) -> str:
    return _ADDRESS.sub("", text) if " at 0x" in text else text
