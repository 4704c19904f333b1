from functools import cache

import numpy as np

from tests.support.needs import shared_file


@cache
def real_xyz(name="adept_run_hip"):
    xyz = np.loadtxt(shared_file(f"data/{name}.csv.gz"), delimiter=",", skiprows=1, usecols=(1, 2, 3))
    xyz.flags.writeable = False
    return xyz
