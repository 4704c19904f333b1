from .restoring import check_backup as check_backup
from .restoring import restore_backup as restore_backup
from .saving import dated_path as dated_path
from .saving import save_backup as save_backup
