from .importing import import_table as import_table
from .tables import TableImport as TableImport
from .tables import TableKind as TableKind
from .tables import TableOptions as TableOptions
from .tables import detect_table_kinds as detect_table_kinds
