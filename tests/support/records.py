"""Short ways to put files and tables in as a coach, and to read what a coach then sees."""

from stridewatch_api.domain.access import Caller
from stridewatch_api.services.imports import ImportOptions, import_recording
from stridewatch_drivers.formats.actigraph import write_gt3x
from stridewatch_drivers.formats.csv import write_csv
from stridewatch_drivers.simulators import RunnerProfile, SimulatedRun


def steady_run(seed, seconds=200):
    """The same runner at the same pace, so that only the steps themselves tell two seeds apart."""
    return SimulatedRun(seconds=seconds, seed=seed, runner=RunnerProfile())


def write_download(path, start, seed=0, serial="TAS1", seconds=200):
    write_gt3x(path, steady_run(seed, seconds).blocks(start.timestamp()), serial=serial, utc_offset_s=0)
    return path


def write_undated(path, seed=0, seconds=200):
    write_csv(path, steady_run(seed, seconds).blocks())
    return path


def import_file(api, team_id, path, runner_id=None, **options):
    """What an upload's worker does, without the seconds that it takes to start."""
    caller = Caller("coach", "Coach 01", team_id)
    return import_recording(
        api.database, path, ImportOptions(**options), runner_id=runner_id, team_id=team_id, caller=caller
    )


def send_table(client, team_id, kind, text, **options):
    return client.post(f"/teams/{team_id}/{kind}", files={"file": ("table.csv", text.encode())}, data=options)


def store_table(client, team_id, kind, text, **options):
    response = send_table(client, team_id, kind, text, **options)
    assert response.status_code == 200, response.text
    return response.json()


def status_of(client, runner_id):
    runners = client.read(f"/teams/{client.read(f'/runners/{runner_id}')['team_id']}/status")["runners"]
    return next(each for each in runners if each["runner_id"] == runner_id)


def alerts_of(client, runner_id):
    """The reasons that put them on "Talk to today"."""
    return [each["text"] for each in status_of(client, runner_id)["attention"] if each["level"] == "alert"]


def owners(client):
    return [session["runner_id"] for session in client.items("/sessions")]
