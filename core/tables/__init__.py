"""The one reader of tables, pasted or in files. No Django in here."""

from core.tables.errors import Ambiguous, TableError
from core.tables.reader import read_table
from core.tables.table import MAX_BYTES, Column, Table

__all__ = ["MAX_BYTES", "Ambiguous", "Column", "Table", "TableError", "read_table"]
