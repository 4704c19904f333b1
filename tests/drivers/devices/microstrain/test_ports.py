"""pyserial's ways on other systems and with other handlers. Only ports made here are touched."""

import errno
import socket
import threading
import time
from types import SimpleNamespace

import pytest
import serial
from serial import rfc2217

from stridewatch_drivers.devices import DeviceError
from stridewatch_drivers.devices.device import LinkLostError
from stridewatch_drivers.devices.microstrain import link
from stridewatch_drivers.devices.microstrain.link import NoBaseError, SerialPort


class TermiosError(Exception):
    """Like `termios.error`, which is no `OSError`."""


def raising(error):
    def call(*arguments, **options):
        raise error

    return call


def port_over(monkeypatch, **methods):
    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: SimpleNamespace(**methods))
    return SerialPort("made up", 921_600)


@pytest.mark.filterwarnings("ignore:set(Daemon|Name):DeprecationWarning")
def test_a_port_behind_an_rfc_2217_server():
    far_port = serial.serial_for_url("loop://")

    def echo():
        with server.accept()[0] as connection:
            manager = rfc2217.PortManager(far_port, SimpleNamespace(write=connection.sendall))
            while data := connection.recv(4096):
                connection.sendall(b"".join(manager.escape(b"".join(manager.filter(data)))))

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=echo, daemon=True).start()
        port = SerialPort(f"rfc2217://127.0.0.1:{server.getsockname()[1]}", 921_600)
        port.write(b"\xaa\xff\x01")
        heard, deadline = b"", time.monotonic() + 30
        while len(heard) < 3 and time.monotonic() < deadline:
            heard += port.read()
        port.close()
    assert (heard, far_port.baudrate) == (b"\xaa\xff\x01", 921_600)


@pytest.mark.parametrize(
    ("error", "kind"),
    [
        (
            serial.SerialException("Cannot configure port, something went wrong. OSError(22, ...)"),
            NoBaseError,
        ),
        (OSError(errno.EINVAL, "Invalid argument"), NoBaseError),
        (TermiosError(errno.EINVAL, "Invalid argument"), NoBaseError),
        (TermiosError(errno.EIO, "Input/output error"), DeviceError),
    ],
    ids=["Windows", "macOS", "Linux", "pulled while opening"],
)
def test_a_refused_baud_rate_lets_the_next_be_tried(monkeypatch, error, kind):
    monkeypatch.setattr(serial, "serial_for_url", raising(error))
    with pytest.raises(DeviceError) as refusal:
        SerialPort("made up", 3_000_000)
    assert refusal.type is kind


def test_whatever_a_failing_port_raises_is_a_lost_link_and_it_still_closes(monkeypatch):
    closed = []
    out_of_range = raising(ValueError("filedescriptor out of range in select()"))
    port = port_over(
        monkeypatch,
        read=out_of_range,
        write=out_of_range,
        out_waiting=5,
        reset_output_buffer=raising(TermiosError(errno.EIO, "Input/output error")),
        close=lambda: closed.append(True),
    )
    with pytest.raises(LinkLostError, match="out of range"):
        port.read()
    with pytest.raises(LinkLostError):
        port.write(b"\x01")
    port.close()
    assert closed


def test_a_port_is_not_closed_under_a_write(monkeypatch):
    events = []

    def write(data):
        closer.start()
        closer.join(0.05)
        events.append("written")

    port = port_over(monkeypatch, write=write, close=lambda: events.append("closed"))
    closer = threading.Thread(target=port.close)
    port.write(b"\x01")
    closer.join()
    assert events == ["written", "closed"]


def test_a_cable_pulled_while_ports_are_listed_leaves_every_baud_rate_to_try(monkeypatch):
    monkeypatch.setattr(link.list_ports, "comports", raising(TypeError("int() can't convert None")))
    assert link.likely_bauds("made up") == link.BAUD_RATES
