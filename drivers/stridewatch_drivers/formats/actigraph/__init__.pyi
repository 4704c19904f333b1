from .actilife import has_banner as has_banner
from .actilife import open_actilife_csv as open_actilife_csv
from .actilife import refuse_epoch_table as refuse_epoch_table
from .devices import counts_refusal as counts_refusal
from .gt3x import open_gt3x as open_gt3x
from .writer import write_gt3x as write_gt3x
