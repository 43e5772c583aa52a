"""Text files and tables as people save them."""

from pipeline._text.addresses import without_addresses
from pipeline._text.files import TextFile, encoding_of, keeping_mark, open_text, open_whole
from pipeline._text.numbers import Cell, Number, PlainNumbers, is_blank, plain_text, read_numbers
from pipeline._text.spreadsheets import escape_cell, unescape_cell
from pipeline._text.tables import Row, Table, no_header, open_table, possible_tables
from pipeline._text.workbooks import UNCALCULATED, Sheet, is_workbook, read_sheet

__all__ = [
    "UNCALCULATED",
    "Cell",
    "Number",
    "PlainNumbers",
    "Row",
    "Sheet",
    "Table",
    "TextFile",
    "encoding_of",
    "escape_cell",
    "is_blank",
    "is_workbook",
    "keeping_mark",
    "no_header",
    "open_table",
    "open_text",
    "open_whole",
    "plain_text",
    "possible_tables",
    "read_numbers",
    "read_sheet",
    "unescape_cell",
    "without_addresses",
]
