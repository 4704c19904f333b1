from contextlib import closing
from datetime import datetime

import pytest

from stridewatch_drivers.formats.actigraph import write_gt3x
from stridewatch_drivers.formats.csv import write_csv
from stridewatch_drivers.simulators import SimulatedRun, run, stand
from tests.support.api import on_day
from tests.support.live import Belt


@pytest.fixture
def belt(api):
    with closing(Belt(api, api.broker.address)) as belt:
        yield belt


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    """A dated run, an undated one and a recording with no running."""
    folder = tmp_path_factory.mktemp("recordings")
    start_s = datetime.fromisoformat(on_day(0)).timestamp()
    write_gt3x(folder / "dated.gt3x", SimulatedRun([run(200)]).blocks(start_s), serial="SIM01")
    write_csv(folder / "undated.csv.gz", SimulatedRun([run(60)]).blocks())
    write_csv(folder / "standing.csv", SimulatedRun([stand(40)]).blocks(start_s))
    return folder
