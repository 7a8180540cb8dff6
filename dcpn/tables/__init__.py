"""One reader for users' tables, as people and spreadsheets save them."""

from typing import TYPE_CHECKING

from dcpn import lazy

# A study that names no table need not wait for Polars.
if TYPE_CHECKING:
    from dcpn.tables.accounting import RowCount
    from dcpn.tables.glossary import fold
    from dcpn.tables.options import TableFile
    from dcpn.tables.reading import read_table
    from dcpn.tables.table import UserTable
else:
    __getattr__, __dir__ = lazy.exports(__name__)

__all__ = ["RowCount", "TableFile", "UserTable", "fold", "read_table"]
