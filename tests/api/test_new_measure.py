"""A measure that is only declared and computed goes everywhere, and data from without it still opens."""

import base64
import csv
import gzip
import io
import json
import struct
import time
import zipfile

import numpy as np
import paho.mqtt.publish
import pytest

from stridewatch_api.db.connection import SQLITE_FILE
from stridewatch_core.records import topic
from stridewatch_drivers.formats import read_recording
from tests.compatibility.releases import release_folders
from tests.support.api import assert_problem, on_day, posted_run, wait_for
from tests.support.extra_measures import with_extra_measures
from tests.support.recordings import write_runs
from tests.support.served import serving

FIRST_RELEASE = release_folders()[0]
SWING_COLUMNS = ["swing_g", "swing_g_vt", "swing_g_ml", "swing_g_ap"]
STEADY_G = [3.0, 3.05, 2.95, 3.02, 2.98, 3.04, 2.96, 3.0]


def first_release(name):
    content = (FIRST_RELEASE / name).read_bytes()
    return gzip.decompress(content) if name.endswith(".gz") else content


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """It has the extra measures, and starts on the database and a live run of 0.1.0, and a newer run."""
    folder = tmp_path_factory.mktemp("measures")
    (folder / "data").mkdir()
    (folder / "data" / SQLITE_FILE).write_bytes(first_release("database.sqlite3.gz"))
    now_s = time.time()
    frame = struct.pack("<dBq13f", now_s, 2, 5, *range(1, 14))
    saved = {"saved": [None, now_s, now_s, base64.urlsafe_b64encode(frame).decode()]}
    newer = struct.pack("<dBq3f", now_s, 2, 0, 4.0, 3.5, 0.75)
    columns = ["lean_deg", "swing_g", "control_entropy"]
    saved["newer"] = [None, now_s, now_s, base64.urlsafe_b64encode(newer).decode(), columns]
    (folder / "data" / "live-runs.json").write_text(json.dumps(saved))
    with with_extra_measures(), serving(folder) as served:
        yield served


@pytest.fixture
def api(server):
    return server.api


def table(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


def unzipped(api, path, **params):
    with zipfile.ZipFile(io.BytesIO(api.get(path, params=params).raise_for_status().content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def publish(server, channel, payload):
    address = {"hostname": server.broker.host, "port": server.broker.port}
    paho.mqtt.publish.single(topic("elsewhere", channel), json.dumps(payload), qos=1, **address)


def post(api, runner_id, swings_g, first_day=0, **fields):
    fields = {"speed_kmh": 10} | fields
    return [
        api.create(f"/runners/{runner_id}/sessions", **posted_run(day, swing_g=swing_g, **fields))
        for day, swing_g in enumerate(swings_g, first_day)
    ]


def test_it_is_listed_and_documented(api):
    listed = {measure["id"]: measure for measure in api.items("/measures")}
    assert listed["swing_g"] == {
        "id": "swing_g",
        "label": "Swing",
        "unit": "g",
        "decimals": 2,
        "meaning": "How far the acceleration swings, from its least to its most.",
        "origin": "windows",
        **dict.fromkeys(("in_series", "by_axis", "has_baseline", "opens_flags"), True),
        "covariates": ["speed_kmh", "incline_pct"],
        "setup_parts": ["placement", "source"],
        "min_span": 0.5,
    }
    schemas = api.get(f"{api.url}/openapi.json").json()["components"]["schemas"]
    for name in ("StoredSession", "PostedSummary", "Series", "SetupBaseline", "StageResult"):
        assert "swing_g" in schemas[name]["properties"], name


def test_it_is_computed_live_sent_through_the_outbox_and_stored(tmp_path):
    path = write_runs(tmp_path / "run.gt3x", ["run:45"])
    resultant = np.linalg.norm(np.concatenate([it.xyz for it in read_recording(path).blocks()]), axis=1)
    swings_g = [np.ptp(resultant[first : first + 751]) for first in range(0, len(resultant) - 750, 100)]

    devices = ["--device", f"replay:{path}?speed=50&sensor=hip", "--device", "sim:?speed=10"]
    with with_extra_measures(), serving(tmp_path, *devices) as server:
        api = server.api
        with api.watching() as live:
            frame = next(it for it in live if it["sensor"] != "hip" and it["activity"] == "running")
        so_far = api.read(f"/sensors/{frame['sensor']}/run")["series"]
        [stored] = wait_for(lambda: api.items("/sessions", sensor="hip"))
        series = api.read(f"/sessions/{stored['id']}/series")
        series_csv = table(api.get(f"/sessions/{stored['id']}/series", params={"format": "csv"}).content)

    assert series["swing_g"] == pytest.approx(swings_g)
    in_so_far = [so_far[column][so_far["t"].index(frame["t"])] for column in SWING_COLUMNS]
    assert list(frame["swing_g"].values()) == pytest.approx(in_so_far, abs=1e-3)
    assert frame["swing_g"]["resultant"] > 2 * frame["rms_g"]["resultant"]
    assert [float(row["swing_g_ap"]) for row in series_csv] == series["swing_g_ap"]
    assert stored["swing_g"] == stored["bouts"][0]["swing_g"] == pytest.approx(np.mean(swings_g))
    assert stored["axes"]["vt"]["swing_g"] == pytest.approx(np.mean(series["swing_g_vt"]))
    assert stored["axes"]["vt"]["swing_g"] > stored["axes"]["ml"]["swing_g"] > 0
    assert stored["impact_peak_g"] < stored["hardest_step_g"] < resultant.max()


def test_it_is_scored_at_its_own_covariates(api):
    runner_id = api.add_runner()
    post(api, runner_id, STEADY_G)
    faster = post(api, runner_id, [3 * 1.4**0.8] * 3, 8, speed_kmh=14, distance_m=7000)[-1]
    assert (faster["speed_kmh"], faster["distance_m"], faster["status"]) == (14, 7000, "normal")
    assert faster["assessments"]["swing_g"]["band"]["expected"] == pytest.approx(3 * 1.4**0.8, rel=0.01)

    [unexplained] = post(api, runner_id, [3 * 1.4**0.8], 11, speed_kmh=9)
    assert (unexplained["status"], unexplained["direction"]) == ("watch", "higher")
    assert "Swing is higher than usual" in unexplained["reason"]
    assert "slower speed of 9.0 km/h" in unexplained["reason"]
    assert unexplained["band"] == unexplained["assessments"]["control_entropy"]["band"]

    [lacking] = post(api, runner_id, [None], 12)
    assert (lacking["status"], list(lacking["assessments"])) == (
        "normal",
        ["control_entropy", "rms_g", "cadence_spm"],
    )
    [baseline] = api.read(f"/runners/{runner_id}/baseline")["baselines"]
    assert baseline["swing_g"]["runs"] == 11
    assert baseline["swing_g"]["covariates"] == {"speed_kmh": pytest.approx(10 * 1.4 ** (3 / 11))}
    assert_problem(
        api.post(f"/runners/{runner_id}/sessions", json=posted_run(13, swing_g=-1)), 422, "swing_g"
    )


def test_its_baseline_spans_the_setups_that_do_not_matter_to_it_and_counts_an_outing_once(api):
    runner_id = api.add_runner()
    post(api, runner_id, STEADY_G)
    [other_rate] = post(api, runner_id, [3.0], 8, rate_hz=200)
    [other_place] = post(api, runner_id, [9.0], 9, setup={"placement": "ankle"})
    [second_sensor] = post(
        api, runner_id, [3.0], started_at=on_day(7, 1), rate_hz=50, sensor="second", cadence_spm=170
    )
    statuses = [
        {name: it["assessments"].get(name, {}).get("status") for name in ("swing_g", "control_entropy")}
        for it in (other_rate, other_place, second_sensor)
    ]
    assert [it["swing_g"] for it in statuses] == ["normal", "building", None]
    assert {it["control_entropy"] for it in statuses} == {"building"}


def test_it_opens_a_flag_of_its_own_and_is_exported_and_reported(api):
    team_id = api.add_team("Team S")
    runner_id = api.add_runner(team_id=team_id)
    post(api, runner_id, STEADY_G)
    changed = post(api, runner_id, [4.0, 4.0, 4.1], 8, hardest_step_g=3.25)
    assert [it["status"] for it in changed] == ["watch", "alert", "alert"]
    [flag] = api.items("/flags", runner_id=runner_id)
    assert (flag["measure"], flag["direction"], flag["session_id"]) == ("swing_g", "higher", changed[1]["id"])
    assert flag["reason"].startswith("Swing has been higher")

    [runner] = api.read(f"/teams/{team_id}/status")["runners"]
    assert (runner["status"], runner["last_session"]["swing_g"]) == ("alert", 4.1)
    assert (runner["attention"][0]["measure"], runner["attention"][0]["kind"]) == ("swing_g", "entropy")

    exports = [
        api.get(f"/runners/{runner_id}/sessions", params={"format": "csv"}).content,
        unzipped(api, f"/teams/{team_id}/export")["sessions.csv"],
        unzipped(api, f"/teams/{team_id}/export", deidentified=True)["sessions.csv"],
        (archive := unzipped(api, f"/runners/{runner_id}/export"))["sessions.csv"],
    ]
    for last in (table(content)[-1] for content in exports):
        assert (last["swing_g"], last["swing_g_status"], last["hardest_step_g"]) == ("4.1", "alert", "3.25")
    assert table(archive["flags.csv"])[0]["measure"] == "swing_g"
    for name in ("bouts.csv", "test_stages.csv"):
        assert "swing_g" in archive[name].decode().strip().split(",")

    reported = api.read(f"/runners/{runner_id}/report")["measures"]["swing_g"]
    assert (reported["latest"], reported["status"], reported["runs"]) == (4.1, "alert", 11)
    page = api.get(f"/runners/{runner_id}/report", params={"format": "html"}).text
    assert "Swing 4.10 g (usually 2.8" in page
    assert "Hardest step 3.2 g" in page
    season = api.get(f"/teams/{team_id}/season-report", params={"format": "html"}).text
    assert all(words in season for words in ("Swing (g)", ">3.28<", "Runner 01 (swing,"))

    api.change(f"/flags/{flag['id']}", state="closed")
    post(api, runner_id, [4.0], 11, control_entropy=0.2)
    post(api, runner_id, [4.0], 12, control_entropy=0.2)
    post(api, runner_id, [5.5], 13, control_entropy=0.2)
    flags = api.items("/flags", runner_id=runner_id, superseded=False)
    assert [(it["measure"], it["state"]) for it in flags] == [
        ("swing_g", "closed"),
        ("control_entropy", "open"),
        ("swing_g", "open"),
    ]


def test_what_the_first_release_stored_has_nulls_for_it(api):
    answers = json.loads(first_release("answers.json.gz"))["answers"]
    recorded = {path: answer for path, answer in answers.items() if path.endswith("/series") and answer["t"]}
    assert recorded
    for path, series in recorded.items():
        assert api.read(path) == series | dict.fromkeys(SWING_COLUMNS, [None] * len(series["t"]))
        session = api.read(path.removesuffix("/series"))
        parts = [session, *session["bouts"], *filter(None, session["axes"].values())]
        assert {part["swing_g"] for part in parts} == {None}

    live = api.read("/sensors/saved/run")["series"]
    assert [live[name] for name in ("control_entropy", "battery_pct", "incline_pct")] == [[1], [10], [13]]
    assert (live["activity"], live["lost_samples"], live["swing_g"]) == (["running"], [5], [None])


def test_a_live_run_that_was_saved_with_other_columns_keeps_those_that_are_known(api):
    live = api.read("/sensors/newer/run")["series"]
    assert (live["swing_g"], live["control_entropy"], live["rms_g"]) == ([3.5], [0.75], [None])


@pytest.mark.parametrize("unknown", [{}, {"lean_deg": 4.0}], ids=["older", "newer"])
def test_a_gateway_may_lack_it_or_send_a_measure_that_the_server_lacks(server, api, unknown):
    recorded, name = json.loads(first_release("mqtt.json")), f"sensor-{len(unknown)}"
    message = recorded["sessions"]
    windows = len(message["series"]["t"])
    message["summary"] |= unknown | {"id": name, "sensor": name}
    message["series"] |= {column: [value] * windows for column, value in unknown.items()}
    publish(server, "metrics", [recorded["metrics"][0] | unknown | {"sensor": name}])
    wait_for(lambda: api.get(f"/sensors/{name}/run").json().get("series", {}).get("swing_g") == [None])
    publish(server, "sessions", message)
    wait_for(lambda: api.get(f"/sessions/{name}").is_success)
    series = api.read(f"/sessions/{name}/series")
    assert (series["rms_g"], series["swing_g"]) == (message["series"]["rms_g"], [None] * windows)
    assert "lean_deg" not in series
