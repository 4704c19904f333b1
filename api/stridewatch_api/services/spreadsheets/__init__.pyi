from .importing import TableOptions as TableOptions
from .importing import import_table as import_table
from .kinds import Kind as Kind
from .kinds import kinds_of_table_in as kinds_of_table_in
from .outcome import TableImport as TableImport
