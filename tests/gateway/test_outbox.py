from types import SimpleNamespace

from stridewatch_core.records import Receipt, SessionMessage
from stridewatch_gateway import outbox as outbox_module
from tests.support.api import made_session


def message(session_id):
    return SessionMessage(**dict(made_session(id=session_id)))


def sent_ids(outbox):
    return [SessionMessage.model_validate_json(it).summary.id for it in iter(outbox.next_payload, None)]


def test_what_a_crash_left_whole_is_sent_and_the_rest_is_cleared_away(storage, folder):
    (folder / "outbox" / "a.1.json").write_text(message("a").model_dump_json())
    (folder / "outbox" / "b.1.partial").write_text('{"cut short by a crash')
    storage.outbox.load()
    assert sent_ids(storage.outbox) == ["a"]
    assert [path.name for path in folder.glob("outbox/*")] == ["a.1.json"]


def test_a_newer_format_is_left_untouched_and_shown(storage, folder):
    path = folder / "outbox" / "a.1.json"
    path.write_text('{"format": 2}')
    storage.outbox.load()
    assert (len(storage.outbox), storage.outbox.set_aside_count) == (0, 1)
    assert path.read_text() == '{"format": 2}'
    assert "upgrade stridewatch" in storage.warnings.latest()[0]


def test_sessions_that_get_no_answer_do_not_hold_up_the_rest(storage, monkeypatch):
    now_s = 100.0
    monkeypatch.setattr(outbox_module, "time", SimpleNamespace(monotonic=lambda: now_s))
    for number in range(12):
        storage.outbox.add("capture", number, message(str(number)))
    assert sent_ids(storage.outbox) == list("01234567")
    storage.outbox.apply_receipt(Receipt(session_id="3"))
    storage.outbox.apply_receipt(Receipt(session_id="unknown"))
    assert sent_ids(storage.outbox) == ["8"]
    now_s += 60
    assert sent_ids(storage.outbox)[:3] == ["9", "10", "11"]
    assert len(storage.outbox) == 11


def test_a_file_damaged_while_it_waits_is_set_aside(storage, folder):
    for number in (1, 2):
        storage.outbox.add("capture", number, message(str(number)))
    (folder / "outbox" / "capture.1.json").write_bytes(b"\xff\x00")
    assert sent_ids(storage.outbox) == ["2"]
    assert (folder / "outbox" / "set-aside" / "capture.1.json").read_bytes() == b"\xff\x00"
