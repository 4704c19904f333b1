"""Drives a base with MicroStrain's library and prints the sweeps as JSON.

A program of its own, because the library holds the GIL while it waits for the simulator.
"""

import json
import sys
import time

import mscl

TIMEOUT_S = 90


def set_idle(node):
    status = node.setToIdle()
    deadline = time.monotonic() + TIMEOUT_S
    while not status.complete(100):
        assert time.monotonic() < deadline, "the node was not set idle"
    assert status.result() == mscl.SetToIdleStatus.setToIdleResult_success


def start(base, node, mode, data_format):
    types = mscl.WirelessTypes
    config = mscl.WirelessNodeConfig()
    config.samplingMode(types.samplingMode_sync if mode == "sync" else types.samplingMode_nonSync)
    config.sampleRate(types.sampleRate_256Hz)
    config.activeChannels(mscl.ChannelMask(0b111))
    config.dataFormat(data_format)
    config.unlimitedDuration(True)
    if node.features().supportsHighPassFilter():
        config.highPassFilter(mscl.ChannelMask(0b111), types.highPass_off)
        config.inputRange(mscl.ChannelMask(0b111), types.range_8G)
    node.applyConfig(config)
    if mode == "ldc":
        node.startNonSyncSampling()
        return
    network = mscl.SyncSamplingNetwork(base)
    network.addNode(node)
    network.applyConfiguration()
    network.startSampling()


def collect(base, count):
    sweeps = []
    deadline = time.monotonic() + TIMEOUT_S
    while len(sweeps) < count and time.monotonic() < deadline:
        sweeps += [
            {
                "tick": sweep.tick(),
                "time_ns": sweep.timestamp().nanoseconds(),
                "calibrated": sweep.calApplied(),
                "values": [point.as_double() for point in sweep.data()],
            }
            for sweep in base.getData(100)
        ]
    return sweeps


def main(port, baud, address, mode, data_format, count):
    base = mscl.BaseStation(mscl.Connection.Serial(port, int(baud)))
    base.timeout(1000)
    assert base.ping()
    node = mscl.WirelessNode(int(address), base)
    node.useGroupRead(False)
    set_idle(node)
    start(base, node, mode, int(data_format))
    sweeps = collect(base, int(count))
    set_idle(node)
    base.disableBeacon()
    lines = [node.getLinearEquation(mscl.ChannelMask(1 << channel)) for channel in range(3)]
    slopes, offsets = [line.slope() for line in lines], [line.offset() for line in lines]
    json.dump({"sweeps": sweeps, "slopes": slopes, "offsets": offsets}, sys.stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
