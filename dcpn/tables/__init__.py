"""One reader for users' tables, as people and spreadsheets save them."""

from dcpn.tables.accounting import RowCount
from dcpn.tables.glossary import fold
from dcpn.tables.options import TableFile
from dcpn.tables.reading import read_table
from dcpn.tables.table import UserTable

__all__ = ["RowCount", "TableFile", "UserTable", "fold", "read_table"]
