"""A generated file may hold the same samples more than once, and each time is a session of its own."""

from stridewatch_core import SampleBlock
from stridewatch_drivers.formats.actigraph import write_gt3x
from stridewatch_drivers.simulators import SimulatedRun, run, stand
from tests.support.api import SEASON_START
from tests.support.records import import_file


def test_equal_runs_in_one_file_are_all_kept(api, team, runner, tmp_path):
    xyz = SimulatedRun([stand(10), run(40), stand(10)]).read(6000)
    blocks = [SampleBlock(SEASON_START.timestamp() + hour * 3600, 100, xyz) for hour in range(3)]
    write_gt3x(path := tmp_path / "repeated.gt3x", blocks, serial="SIM0001")
    for outcome in ("stored", "duplicate"):
        assert [each.outcome for each in import_file(api, team, path, runner).runs] == [outcome] * 3
        assert len(api.items(f"/runners/{runner}/runs")) == 3
