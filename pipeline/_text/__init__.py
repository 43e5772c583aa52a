"""Text files and tables as people save them. This package imports nothing else of `pipeline`."""

from pipeline._text.addresses import without_addresses
from pipeline._text.files import TextFile, encoding_of, open_text, open_whole
from pipeline._text.numbers import Cell, Number, plain_text, read_numbers
from pipeline._text.spreadsheets import escape_cell, unescape_cell
from pipeline._text.tables import Row, Table, no_header, open_table, possible_tables

__all__ = [
    "Cell",
    "Number",
    "Row",
    "Table",
    "TextFile",
    "encoding_of",
    "escape_cell",
    "no_header",
    "open_table",
    "open_text",
    "open_whole",
    "plain_text",
    "possible_tables",
    "read_numbers",
    "unescape_cell",
    "without_addresses",
]
