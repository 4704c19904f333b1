"""Cuts, overload, crashes and a full disk, on real files."""

import threading
from dataclasses import replace
from itertools import islice

import pytest

import stridewatch
from stridewatch_core import SensorInfo
from stridewatch_core.records import Command, Frame, Receipt, SessionMessage, Telemetry
from stridewatch_drivers.formats import Entry
from stridewatch_drivers.simulators import SimulatedRun, parse_script
from stridewatch_gateway import recorder as recorder_module
from stridewatch_gateway.recorder import Recorder, RecorderJob
from stridewatch_gateway.segment import recover_captures
from stridewatch_gateway.storage import GatewayStorage
from tests.support.disk import files_limited_to

START_S = 1_790_000_000.0


def entries(script="run:9999", start_s=START_S, **options):
    """A second each. Second n arrives at 1000 + n."""
    blocks = SimulatedRun(parse_script(script), **options).blocks(start_s, "s1", block_s=1)
    return (Entry(block, 1000.0 + n, Telemetry(heart_rate_bpm=150)) for n, block in enumerate(blocks))


def new_recorder(storage, axes=None):
    return Recorder(SensorInfo("s1"), axes, storage, is_playback=False)


def feed(recorder, source, count=None, **options):
    batches = [recorder.work(RecorderJob([entry], **options)) for entry in islice(source, count)]
    return [Frame.model_validate_json(frame) for it in batches for frame in it.frames]


def order(recorder, action, **fields):
    recorder.work(RecorderJob(commands=[Command(action=action, sensor="s1", **fields)]))


def posted(folder):
    messages = [SessionMessage.model_validate_json(it.read_bytes()) for it in folder.glob("outbox/*.json")]
    return sorted(messages, key=lambda message: message.series.t[0])


def running_s(folder):
    return [round(message.summary.running_s) for message in posted(folder)]


@pytest.fixture
def recorder(storage):
    return new_recorder(storage)


def test_first_seen_is_when_the_running_began_to_arrive(recorder, folder):
    feed(recorder, entries("walk:20,run:10,walk:70,run:100,walk:20,run:40"))
    recorder.work(RecorderJob(close=True))
    assert posted(folder)[0].first_seen_s == pytest.approx(1100, abs=1)


@pytest.mark.parametrize(("before_s", "expected_s"), [(1005.0, [90]), (1030.0, [40, 50]), (None, [40, 50])])
def test_end_session_spares_running_first_seen_after_its_moment(recorder, folder, before_s, expected_s):
    source = entries("stand:10,run:90")
    feed(recorder, source, 50)
    order(recorder, "end-session", before_s=before_s)
    feed(recorder, source)
    recorder.work(RecorderJob(close=True))
    assert running_s(folder) == pytest.approx(expected_s, abs=1)


def test_an_assignment_older_than_the_stream_does_not_cut_its_warm_up(recorder, folder):
    source = entries("walk:20,run:60")
    feed(recorder, source, 7)
    order(recorder, "end-session", before_s=900.0)
    feed(recorder, source)
    recorder.work(RecorderJob(close=True))
    (capture,) = folder.glob("captures/*")
    assert stridewatch.analyze(capture)[0].bouts[0].start_s == pytest.approx(20, abs=2)


def test_a_repeated_handover_changes_nothing_even_if_our_clock_is_behind(recorder, folder):
    source = entries()
    for _ in range(3):
        feed(recorder, source, 40)
        order(recorder, "end-session", before_s=5000.0)
    recorder.work(RecorderJob(close=True))
    assert running_s(folder) == [40, 80]
    assert [message.first_seen_s for message in posted(folder)] == [1000, 5000]


def test_a_test_is_a_session_of_its_own_that_keeps_its_walking(recorder, folder, monkeypatch):
    monkeypatch.setattr(recorder_module, "MAX_IDLE_SEGMENT_S", 20)
    source = entries("run:40,walk:40,run:80")
    feed(recorder, source, 40)
    for _ in range(2):
        order(recorder, "start-test", test_id="t1")
        order(recorder, "stop-test", test_id="an earlier one")
        feed(recorder, source, 40)
    for _ in range(2):
        order(recorder, "stop-test")
        feed(recorder, source, 20)
    recorder.work(RecorderJob(close=True))
    before, test, after = posted(folder)
    assert [it.summary.test_id for it in (before, test, after)] == [None, "t1", None]
    assert (len(test.series.t), test.first_seen_s) == (73, 1040)
    assert {"walking", "running"} <= set(test.series.activity)


def test_frames_count_losses_from_the_start_of_the_stream_across_a_cut(recorder):
    source = entries()
    feed(recorder, source, 10)
    next(source)
    resumed = next(source)
    feed(recorder, [replace(resumed, block=replace(resumed.block, lost_before=100))])
    order(recorder, "end-session")
    assert {frame.lost_samples for frame in feed(recorder, source, 20)} == {100}


def test_an_idle_sensor_gets_new_captures_with_no_pause_in_its_frames(recorder, folder, monkeypatch):
    monkeypatch.setattr(recorder_module, "MAX_IDLE_SEGMENT_S", 30)
    frames = feed(recorder, entries("stand:70,run:80"))
    assert len(frames) == 150 - 7
    assert sorted(len(path.suffixes) for path in folder.glob("captures/*")) == [1, 1, 2]


@pytest.mark.parametrize("change", [{"start_s": START_S - 3600}, {"start_s": START_S + 40, "rate_hz": 200}])
def test_a_clock_set_back_or_a_new_rate_begins_a_new_session(recorder, storage, folder, change):
    feed(recorder, entries("run:40"))
    feed(recorder, entries("run:40", **change))
    recorder.work(RecorderJob(close=True))
    assert running_s(folder) == [40, 40]
    assert any("jumped back" in it for it in storage.warnings.latest()) == ("rate_hz" not in change)


def test_analysis_that_is_deferred_gives_the_very_same_session(storage, folder):
    on_time, overloaded, source = new_recorder(storage), new_recorder(storage), entries("run:90")
    all_frames = feed(on_time, entries("run:90"))
    on_time.work(RecorderJob(close=True))

    frames = feed(overloaded, source, 20)
    assert feed(overloaded, source, 30, defer=True) + feed(overloaded, source, 5) == []
    shed = 0
    while overloaded.is_behind:
        batch = overloaded.work(RecorderJob(catch_up=True))
        frames += map(Frame.model_validate_json, batch.frames)
        shed += batch.shed_frames
    frames += feed(overloaded, source, 15) + feed(overloaded, source, defer=True)
    shed += overloaded.work(RecorderJob(close=True)).shed_frames

    first, second = posted(folder)
    assert first == second
    assert frames == all_frames[:13] + all_frames[43:63]
    assert shed == len(all_frames) - len(frames)


@pytest.mark.parametrize("in_test", [False, True])
def test_a_crashed_take_is_finished_just_as_it_would_have_been(storage, folder, in_test):
    finished, crashed = new_recorder(storage, "vt,ap,ml"), new_recorder(storage, "vt,ap,ml")
    for recorder in (finished, crashed):
        if in_test:
            order(recorder, "start-test", test_id="t1")
        feed(recorder, entries("walk:15,run:50"))
    finished.work(RecorderJob(close=True))
    (capture,) = storage.captures.unfinished()
    with capture.open("ab") as file:
        file.write(b"\xa7SW\x1e half an entry")

    recover_captures([capture], storage, threading.Event())
    first, second = posted(folder)
    assert first == second
    assert storage.captures.unfinished() == []
    with pytest.warns(UserWarning, match="cut short"):
        analysed = [stridewatch.analyze(path) for path in folder.glob("captures/*")]
    assert analysed == 2 * [[first.summary]]


def test_captures_that_cannot_be_finished_are_kept_and_block_no_other(recorder, storage, folder):
    feed(recorder, entries("run:40"))
    contents = {"0-empty": b"", "0-newer": b"\x89SWCAP\r\n\x02\x00", "0-rubbish": b"rubbish"}
    for name, content in contents.items():
        (folder / "captures" / f"{name}.open.swcap").write_bytes(content)
    recover_captures(storage.captures.unfinished(), storage, threading.Event())
    assert running_s(folder) == [40]
    assert sorted(it.name for it in folder.glob("captures/0-*")) == [
        "0-newer.open.swcap",
        "0-rubbish.failed.swcap",
    ]
    assert len(storage.warnings.latest()) == 2


def test_a_full_disk_is_reported_and_the_session_is_whole_all_the_same(recorder, storage, folder):
    source = entries("run:60")
    feed(recorder, source, 10)
    feed(recorder, source, 10, defer=True)
    with files_limited_to(1000):
        frames = feed(recorder, source)
        recorder.work(RecorderJob(close=True))
        storage.tidy()
    assert len(frames) == 40
    assert ["free some disk space" in it for it in storage.warnings.latest()] == [True, True]
    assert list(folder.glob("outbox/*")) == []
    assert SessionMessage.model_validate_json(storage.outbox.next_payload()).summary.running_s == 60

    storage.tidy()
    feed(recorder, entries("run:1", START_S + 60))
    assert running_s(folder) == [60]
    assert storage.warnings.latest() == []


def test_the_limit_takes_the_oldest_captures_but_none_that_is_still_needed(folder):
    storage = GatewayStorage(folder, capture_limit_bytes=10**9)
    recorder, source, paths = new_recorder(storage), entries(), []
    for _ in range(5):
        feed(recorder, source, 35)
        order(recorder, "end-session")
        paths += set(folder.glob("captures/*")) - set(paths)
    feed(recorder, source, 35)
    _waiting, refused, *stored = (message.summary.id for message in posted(folder))
    storage.outbox.apply_receipt(Receipt(session_id=refused, refused="no"))
    for session_id in stored:
        storage.outbox.apply_receipt(Receipt(session_id=session_id))

    storage.tidy()
    storage.captures.limit_bytes = storage.captures.used_bytes - 1
    storage.tidy()
    assert [path.exists() for path in paths] == [True, True, False, True, True]

    restarted = GatewayStorage(folder, capture_limit_bytes=0)
    restarted.outbox.load()
    restarted.tidy()
    assert [path.exists() for path in paths] == [True, True, False, False, False]
    assert len(restarted.captures.unfinished()) == 1
    assert restarted.captures.used_bytes == sum(it.stat().st_size for it in folder.glob("captures/*"))
    assert "not stored yet" in restarted.warnings.latest()[-1]


def test_an_unforeseen_fault_is_reported_and_not_raised(recorder, storage):
    entry = next(entries())
    feed(recorder, [replace(entry, block=replace(entry.block, rate_hz=-1.0))])
    assert "s1 met a fault" in storage.warnings.latest()[0]
    assert len(feed(recorder, entries("run:10", START_S + 1))) == 3
