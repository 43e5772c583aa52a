"""Keeps a user's text as text in a CSV that a spreadsheet will open."""

import re

_SIGNS = "=+@-"
_WIDE_SIGNS = "".join(chr(ord(sign) + 0xFEE0) for sign in _SIGNS)
_NOT_TEXT = re.compile(
    rf"'*\s*([{_WIDE_SIGNS}{_SIGNS}]|(0\d+|\d{{12,}}|\d+[eE]\d+|\d+([-/:]\d+)+)$)"
)
"""What a spreadsheet would run as a formula, even inside quotes, or rewrite as a number or date.

Text that already has apostrophes before it gains one more, so that the escape can be undone.
"""


def escape_cell(text: str) -> str:
    """The text, behind an apostrophe if it needs one. Numbers are to be written without this."""
    return f"'{text}" if _NOT_TEXT.match(text) else text


def unescape_cell(cell: str) -> str:
    """The text that `escape_cell` was given."""
    return cell[1:] if cell.startswith("'") and _NOT_TEXT.match(cell) else cell
