from .actilife import open_actilife_csv as open_actilife_csv
from .gt3x import open_gt3x as open_gt3x
from .gt3x import write_gt3x as write_gt3x
