"""A D-Bus of the test's own, standing in for the system's so that no test can reach a real adapter."""

import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.needs import program

CONFIGURATION = """<busconfig>
  <listen>unix:path={socket}</listen>
  <auth>EXTERNAL</auth>
  <policy context="default">
    <allow own="*"/>
    <allow send_destination="*" eavesdrop="true"/>
    <allow eavesdrop="true"/>
  </policy>
</busconfig>"""


@contextmanager
def private_system_bus():
    """Yields the bus's address, which this process and its children take for the system bus meanwhile."""
    daemon_path = program("dbus-daemon")
    # Not under tmp_path, which can be too long for a socket's name.
    with tempfile.TemporaryDirectory() as directory, pytest.MonkeyPatch.context() as patch:
        socket, configuration = Path(directory, "bus"), Path(directory, "bus.conf")
        configuration.write_text(CONFIGURATION.format(socket=socket))
        command = [daemon_path, f"--config-file={configuration}", "--nofork", "--print-address"]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        ) as daemon:
            try:
                address = daemon.stdout.readline().strip()
                assert address.startswith(f"unix:path={socket}")
                patch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address)
                yield address
            finally:
                daemon.terminate()
