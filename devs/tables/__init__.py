"""Reading a table from CSV, TSV or xlsx, as people save them.

The encoding, the separator, the decimal mark and the header's row are found from the content.
Whatever stays ambiguous raises ``TableError``, which names the file, the row and the remedy.
"""

from devs._aliases import keep_old_names
from devs.tables._cells import Row, quoted
from devs.tables.table import Table, TableError, read_table, words

__all__ = ["Row", "Table", "TableError", "quoted", "read_table", "words"]

keep_old_names(__name__)
