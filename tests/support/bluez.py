"""A fake BlueZ on a private D-Bus, through which unmodified bleak reaches simulated peripherals.

It models the D-Bus interface, not the radio: there is no MTU, connection interval or real pairing.
"""

import asyncio
import itertools
import time
from contextlib import asynccontextmanager
from dataclasses import dataclass

import pytest

from tests.support.dbus import private_system_bus

dbus_fast = pytest.importorskip("dbus_fast", reason="needs dbus-fast, which bleak installs on Linux")
MessageBus = pytest.importorskip("dbus_fast.aio").MessageBus
Message, Variant = dbus_fast.Message, dbus_fast.Variant

ADAPTER_PATH = "/org/bluez/hci0"
ADAPTER, DEVICE = "org.bluez.Adapter1", "org.bluez.Device1"
SERVICE, CHARACTERISTIC = "org.bluez.GattService1", "org.bluez.GattCharacteristic1"
GENERIC_ATTRIBUTE_SERVICE = "00001801-0000-1000-8000-00805f9b34fb"
DAEMON = "org.freedesktop.DBus"
TICK_S = 0.02
NOTIFICATIONS_IN_FLIGHT = 50


class Refusal(Exception):
    """The name and the text of a D-Bus error."""


@dataclass
class Remote:
    """A peripheral as the adapter sees it. Tests change these fields to stage faults."""

    peripheral: object
    address: str
    speed: float
    in_range: bool = True
    muted: bool = False
    copies: int = 1
    needs_pairing: bool = False
    connected: bool = False
    connections: int = 0

    @property
    def path(self):
        return f"{ADAPTER_PATH}/dev_{self.address.replace(':', '_')}"


@asynccontextmanager
async def fake_bluez():
    """Runs on the caller's event loop, so start commands that use it with `asyncio.to_thread`."""
    with private_system_bus() as address:
        bus = await MessageBus(bus_address=address).connect()
        bluez = FakeBluez(bus)
        await bus.request_name("org.bluez")
        ticking = asyncio.create_task(bluez.tick_for_ever())
        try:
            yield bluez
        finally:
            ticking.cancel()
            await asyncio.wait([ticking])
            bus.disconnect()
            await bus.wait_for_disconnect()
        if not ticking.cancelled():
            ticking.result()


class FakeBluez:
    def __init__(self, bus):
        self._bus = bus
        self._remotes = []
        self._scanners = set()
        self._characteristic_paths = {}
        self._delivered = itertools.count(1)
        self._handles = itertools.count(0x10)
        adapter = {"Powered": Variant("b", True), "Roles": Variant("as", ["central"])}
        self._objects = {ADAPTER_PATH: {ADAPTER: adapter}}
        bus.add_message_handler(self._on_message)

    def add(self, peripheral, *, speed=1.0):
        """Switch a peripheral on. Its clock runs `speed` times as fast as the real one."""
        self._remotes.append(Remote(peripheral, f"AA:BB:CC:DD:EE:{len(self._remotes) + 1:02X}", speed))
        return self._remotes[-1]

    def drop(self, remote):
        remote.connected = False
        remote.peripheral.disconnect()
        self._change(remote.path, DEVICE, ServicesResolved=Variant("b", False))
        self._change(remote.path, DEVICE, Connected=Variant("b", False))

    def connect(self, remote):
        self._advertise(remote)
        remote.connected = True
        remote.connections += 1
        self._change(remote.path, DEVICE, Connected=Variant("b", True))
        if remote.connections == 1:
            self._add_services(remote)
        uuids = Variant("as", [GENERIC_ATTRIBUTE_SERVICE, *remote.peripheral.services])
        self._change(remote.path, DEVICE, UUIDs=uuids, ServicesResolved=Variant("b", True))

    def set_power(self, on):
        for remote in self._remotes:
            if remote.connected and not on:
                self.drop(remote)
        self._change(ADAPTER_PATH, ADAPTER, Powered=Variant("b", on))

    def remove_adapter(self):
        """Only before bleak's first call."""
        del self._objects[ADAPTER_PATH]

    async def leave_the_bus(self):
        await self._bus.release_name("org.bluez")

    async def tick_for_ever(self):
        before_s = time.monotonic()
        while True:
            await asyncio.sleep(TICK_S)
            elapsed_s, before_s = time.monotonic() - before_s, time.monotonic()
            for remote in self._remotes:
                # A fast peripheral waits for a busy test; one in real time keeps to the real clock.
                step_s = elapsed_s if remote.speed == 1 else remote.speed * min(elapsed_s, TICK_S)
                remote.peripheral.advance(step_s)
                if self._scanners and remote.in_range and not remote.connected:
                    self._advertise(remote)
                await self._deliver(remote)

    async def _deliver(self, remote):
        for uuid, data in remote.peripheral.take_notifications():
            path = self._characteristic_paths[remote.address, uuid]
            for _ in range(0 if remote.muted else remote.copies):
                self._change(path, CHARACTERISTIC, Value=Variant("ay", data))
                # dbus-fast gives up on a socket that is full, so let the daemon empty it.
                if next(self._delivered) % NOTIFICATIONS_IN_FLIGHT == 0:
                    await self._bus.call(Message(DAEMON, "/", DAEMON, "GetId"))

    def _on_message(self, message):
        if message.message_type != dbus_fast.MessageType.METHOD_CALL:
            return None
        try:
            return Message.new_method_return(message, *self._call(message) or ())
        except Refusal as refusal:
            return Message.new_error(message, *refusal.args)

    def _call(self, message):
        """Returns the reply's signature and body, if it has one."""
        remote = next((each for each in self._remotes if message.path.startswith(each.path)), None)
        match message.member:
            case "GetManagedObjects":
                return "a{oa{sa{sv}}}", [self._objects]
            case "StartDiscovery" if message.sender in self._scanners:
                raise Refusal("org.bluez.Error.InProgress", "Operation already in progress")
            case "StartDiscovery":
                self._scanners.add(message.sender)
            case "StopDiscovery":
                self._scanners.discard(message.sender)
            case "Connect" | "Pair" if not remote.in_range:
                raise Refusal("org.bluez.Error.Failed", "Host is down")
            case "Connect":
                self.connect(remote)
            case "Pair":
                remote.needs_pairing = False
                self._change(remote.path, DEVICE, Paired=Variant("b", True))
                self.connect(remote)
            case "Disconnect":
                self.drop(remote)
            case "StartNotify" | "ReadValue" | "WriteValue":
                return self._call_characteristic(remote, message)
        return None

    def _call_characteristic(self, remote, message):
        properties = self._objects[message.path][CHARACTERISTIC]
        uuid, flags = properties["UUID"].value, properties["Flags"].value
        if not remote.connected:
            raise Refusal("org.bluez.Error.Failed", "Not connected")
        if message.member == "ReadValue":
            return "ay", [remote.peripheral.read(uuid)]
        if message.member == "StartNotify":
            return remote.peripheral.subscribe(uuid)
        data, options = message.body
        if remote.needs_pairing:
            raise Refusal("org.bluez.Error.Failed", "Operation failed with ATT error: 0x05")
        if {"request": "write", "command": "write-without-response"}[options["type"].value] not in flags:
            raise Refusal("org.bluez.Error.NotSupported", "Operation is not supported")
        return remote.peripheral.write(uuid, bytes(data))

    def _advertise(self, remote):
        strength = Variant("n", -50 - self._remotes.index(remote))
        if remote.path in self._objects:
            self._change(remote.path, DEVICE, RSSI=strength)
            return
        self._add(
            remote.path,
            DEVICE,
            Address=Variant("s", remote.address),
            Name=Variant("s", remote.peripheral.name),
            Alias=Variant("s", remote.peripheral.name),
            Adapter=Variant("o", ADAPTER_PATH),
            Paired=Variant("b", False),
            Connected=Variant("b", False),
            ServicesResolved=Variant("b", False),
            RSSI=strength,
            UUIDs=Variant("as", remote.peripheral.advertised_services),
        )

    def _add_services(self, remote):
        # bleak finds the device by cutting a fixed length off these paths, so handles need four digits.
        for service_uuid, characteristics in remote.peripheral.services.items():
            service = f"{remote.path}/service{next(self._handles):04x}"
            self._add(service, SERVICE, UUID=Variant("s", service_uuid), Device=Variant("o", remote.path))
            for uuid, flags in characteristics.items():
                path = f"{service}/char{next(self._handles):04x}"
                self._characteristic_paths[remote.address, uuid] = path
                self._add(
                    path,
                    CHARACTERISTIC,
                    UUID=Variant("s", uuid),
                    Service=Variant("o", service),
                    Flags=Variant("as", flags),
                )

    def _add(self, path, interface, **properties):
        self._objects[path] = {interface: properties}
        source = "/", "org.freedesktop.DBus.ObjectManager", "InterfacesAdded"
        self._bus.send(Message.new_signal(*source, "oa{sa{sv}}", [path, self._objects[path]]))

    def _change(self, path, interface, **properties):
        self._objects[path][interface].update(properties)
        source = path, "org.freedesktop.DBus.Properties", "PropertiesChanged"
        self._bus.send(Message.new_signal(*source, "sa{sv}as", [interface, properties, []]))
