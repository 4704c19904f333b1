"""However a run is saved, it gives the clean file's samples, rate and start."""

import gzip
from datetime import timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from stridewatch import analyze
from tests.support.needs import shared_file
from tests.support.saved_runs import START, G, gaps, made_run, read, samples, stamps, table, unix

PARIS = ZoneInfo("Europe/Paris")
IN_PARIS = {"timezone": "Europe/Paris"}
ISO = "%Y-%m-%dT%H:%M:%S.%f"
GENEACTIV = (
    "Device Type,GENEActiv\n\nMeasurement Frequency,100.0 Hz\nRange,-8 to 8\nUnits,g\0\0\n" + "\n" * 94
)


def clean(t, a):
    return table("time_s,x_g,y_g,z_g", t, a)


def mg(a):
    return np.rint(a * 1000).astype(int)


def gyro(a):
    return np.round(a[::-1] * 90, 2)


def jitter(t, share=0.4):
    return np.round(t + np.random.default_rng(1).uniform(-share, share, len(t)) / 100 + 0.01, 6)


def european(text):
    return text.replace(",", ";").replace(".", ",")


def quoted_commas(text):
    return '"' + text.replace(",", '","').replace("\n", '"\n"').replace(".", ",")[:-1]


# Each way is a function of the times and the accelerations, and the options that it needs.
UNDATED = {
    "gzip": (lambda t, a: gzip.compress(clean(t, a).encode(), 1), {}),
    "mark and CRLF": (lambda t, a: clean(t, a).replace("\n", "\r\n").encode("utf-8-sig"), {}),
    "CR": (lambda t, a: clean(t, a).replace("\n", "\r"), {}),
    "UTF-16 with tabs": (lambda t, a: clean(t, a).replace(",", "\t").encode("utf-16"), {}),
    "UTF-16 with no mark": (lambda t, a: clean(t, a).encode("utf-16-be"), {}),
    "Windows-1252": (lambda t, a: table("Zeit,x (m/s²),y (m/s²),z (m/s²)", t, a * G).encode("cp1252"), {}),
    "semicolons": (lambda t, a: european(clean(t, a)), {}),
    "quoted decimal commas": (lambda t, a: quoted_commas(clean(t, a)), {}),
    "spaces": (lambda t, a: table("  Time (s)  X  Y  Z", t, a, separator="   "), {}),
    "padding": (lambda t, a: clean(t, a).replace(",", " , ").replace("\n", ",\n"), {}),
    "titles": (lambda t, a: "Run 3, axes x, y, z\nExported,2026,9,21,x\n\n" + clean(t, a).upper(), {}),
    "empty rows": (lambda t, a: clean(t, a).replace("\n", "\n\n,,,\n", 500).rstrip(), {}),
    "row of units": (lambda t, a: table("t,X,Y,Z\nms,mg,mg,mg", mg(t), mg(a)), {}),
    "no header": (lambda t, a: table("", t, a), {}),
    "no header, m/s2, ms": (lambda t, a: table("", mg(t) + 81_234, a * G), {}),
    "no header, time last": (lambda t, a: table("", a, t), {}),
    "no times": (lambda t, a: table("x,y,z", a), {"rate_hz": 100}),
    "only numbers": (lambda t, a: table("", a), {"rate_hz": 100}),
    "row numbers": (lambda t, a: table(",0,1,2", np.arange(len(t)), a), {"rate_hz": 100}),
    "other names": (lambda t, a: table("Czas,ML,VT,AP", t, a), {}),
    "mg with no unit": (lambda t, a: table("time,ax,ay,az", t, mg(a)), {}),
    "counts": (lambda t, a: table("time,x,y,z", t, mg(a) * 4), {"units": "4000/g"}),
    "gyroscope first": (lambda t, a: table("gx,gy,gz,t,ax,ay,az,label", gyro(a), t, a, '"a, b"'), {}),
    "jitter": (lambda t, a: clean(jitter(t), a), {}),
    "tenths of a second": (lambda t, a: clean(np.floor(t * 10 + 1e-6) / 10, a), {}),
    "phyphox": (
        lambda t, a: table(
            '"Time (s)",' + "".join(f'"Acceleration {n} (m/s^2)",' for n in "xyz") + '"Absolute (m/s^2)"',
            *([f"{v:.9E}" for v in column] for column in (t + 0.0093, *(a * G).T, a[:, 0] ** 2)),
        ),
        {},
    ),
    "Physics Toolbox": (lambda t, a: table("time,ax,ay,az,gFx,gFy,gFz,TgF", t, a - a.mean(0), a, 1.0), {}),
    "times of day": (lambda t, a: table("time,gFx,gFy,gFz", stamps(t + 66_590, "%H:%M:%S:%f"), a), {}),
    "Xsens MTw": (
        lambda t, a: table(
            "// Update Rate: 100.0Hz\nPacketCounter\tSampleTimeFine\tAcc_X\tAcc_Y\tAcc_Z",
            *((np.arange(len(t)) + 65_000) % 2**16, "", a * G),
            separator="\t",
        ),
        {},
    ),
    "Xsens DOT": (
        lambda t, a: table(
            "sep=,\nDeviceTag:,3\n\nPacketCounter,SampleTimeFine,Euler_X,Euler_Y,Euler_Z,Acc_X,Acc_Y,Acc_Z,",
            *(np.arange(len(t)), (mg(t) * 1000 - 9_000_000) % 2**32, gyro(a), a * G, ""),
            separator=", ",
        ),
        {},
    ),
}
DATED = {
    "--start": (clean, {"start": "2026-09-21T07:30+02:00"}),
    "--start and --timezone": (clean, {"start": "21/9/2026 7:30", "timezone": "europe/paris"}),
    "Unix s": (lambda t, a: table("timestamp,x,y,z", t + START.timestamp(), a), {}),
    "Unix ms": (lambda t, a: table("timestamp,x,y,z", unix(t, 10**3), a), {}),
    "Unix us": (lambda t, a: table("", unix(t, 10**6), a), {}),
    "whole seconds": (lambda t, a: table("time,x,y,z", unix(np.floor(t), 1), a), {}),
    "spreadsheet days": (lambda t, a: table("time,x,y,z", 46_286.3125 + t / 86_400, a), IN_PARIS),
    "ISO with Z": (lambda t, a: table("time,x,y,z", stamps(t, ISO + "Z"), a), {}),
    "ISO with offset": (
        lambda t, a: table("time,x,y,z", stamps(t, ISO + "%z", timezone(timedelta(hours=-5.5))), a),
        IN_PARIS,
    ),
    "twelve hours": (
        lambda t, a: table(
            "Time,X,Y,Z", stamps(t, "%m/%d/%Y %I:%M:%S.%f %p", timezone(timedelta(hours=7))), a
        ),
        {"timezone": "+07:00"},
    ),
    "date apart": (
        lambda t, a: european(table("Datum,Zeit,X,Y,Z", "21/09/26", stamps(t, "%H:%M:%S.%f", PARIS), a)),
        IN_PARIS,
    ),
    "month by name": (lambda t, a: table("", stamps(t, "%d-%b-%Y %H:%M:%S.%f", PARIS), a), IN_PARIS),
    "one stamp a packet": (
        lambda t, a: table("time,x,y,z", ["" if i % 8 else v for i, v in enumerate(unix(t, 1000))], a),
        {},
    ),
    "Sensor Logger": (
        lambda t, a: table("time,seconds_elapsed,z,y,x", unix(t, 10**9), t, a[:, ::-1] * G),
        {},
    ),
    "MetaBase": (
        lambda t, a: table(
            "epoch (ms),time (-13:00),elapsed (s),x-axis (g),y-axis (g),z-axis (g)",
            *(unix(t, 1000), stamps(t, ISO, PARIS), t, a),
        ),
        {},
    ),
    "Polar Sensor Logger": (
        lambda t, a: table(
            "Phone timestamp;sensor timestamp [ns];X [mg];Y [mg];Z [mg] ",
            *(stamps(t // 0.36 * 0.36, ISO, PARIS), mg(t) * 10**6 + 599_616 * 10**12, mg(a)),
            separator=";",
        ),
        IN_PARIS,
    ),
    "Axivity": (
        lambda t, a: table(
            "Time,Accel-X (g), Accel-Y (g), Accel-Z (g), Gyro-X (d/s), Gyro-Y (d/s), Gyro-Z (d/s)",
            *(stamps(t, "%Y-%m-%d %H:%M:%S.%f", PARIS), a, gyro(a)),
        ),
        IN_PARIS,
    ),
    "GENEActiv": (
        lambda t, a: GENEACTIV + table("", stamps(t, "%Y-%m-%d %H:%M:%S:%f", PARIS), a, 12, 0, 24.5),
        IN_PARIS,
    ),
    "numbered channels": (
        lambda t, a: table(
            "FILE_INFO\nChannel,Type,SampleRate,Unit\n\nDATA_START\nTime,1234:ch1,1234:ch2,1234:ch3",
            *(stamps(t, "%m/%d/%y %H:%M:%S.%f000000"), a),
        ),
        {"timezone": "UTC"},
    ),
}
WAYS = UNDATED | DATED


@pytest.mark.parametrize("way", WAYS)
def test_a_run_saved_in_any_way_gives_the_same_samples(tmp_path, way):
    xyz = made_run(70)
    save, options = WAYS[way]
    recording, blocks = read(tmp_path, save(np.arange(len(xyz)) / 100, xyz), **options)

    np.testing.assert_allclose(samples(blocks), xyz, rtol=0, atol=1e-8)
    assert (recording.rate_hz, gaps(blocks)) == (100, [])
    assert blocks[-1].end_s - blocks[0].start_s == pytest.approx(70, abs=0.005)
    assert recording.sensor.id == read(tmp_path, table("x,y,z", xyz), rate_hz=100)[0].sensor.id
    assert bool(recording.warnings) == (way in ("mg with no unit", "GENEActiv"))
    if way in DATED:
        assert blocks[0].start_s == pytest.approx(START.timestamp(), abs=1e-3)
        assert abs(recording.start - START) < timedelta(milliseconds=1)
    else:
        assert (recording.start, recording.zone, blocks[0].start_s) == (None, None, 0)
        assert "start=" in recording.undated_reason


@pytest.fixture(scope="module")
def hip_run():
    path = shared_file("data/adept_run_hip.csv.gz")
    columns = np.loadtxt(path, delimiter=",", skiprows=1)
    return columns[:, 0], columns[:, 1:], analyze(path)[0]


@pytest.mark.slow
@pytest.mark.parametrize("way", WAYS)
def test_the_real_hip_run_saved_in_any_way_gives_the_same_samples(tmp_path, hip_run, way):
    time_s, xyz, _ = hip_run
    save, options = WAYS[way]
    recording, blocks = read(tmp_path, save(time_s, xyz), **options)
    np.testing.assert_allclose(samples(blocks), xyz, rtol=0, atol=1e-8)
    assert (recording.rate_hz, gaps(blocks)) == (100, [])
    assert {block.true_rate_hz for block in blocks} == {None}


@pytest.mark.slow
@pytest.mark.parametrize("way", ["jitter", "phyphox", "Sensor Logger", "Polar Sensor Logger", "no times"])
def test_the_real_hip_run_saved_in_another_way_gives_the_same_session(tmp_path, hip_run, way):
    time_s, xyz, clean_session = hip_run
    save, options = WAYS[way]
    (tmp_path / "hip.csv").write_text(save(time_s, xyz))
    (session,) = analyze(tmp_path / "hip.csv", **options)
    for measure in ("running_s", "control_entropy", "rms_g", "cadence_spm"):
        assert getattr(session, measure) == pytest.approx(getattr(clean_session, measure), rel=1e-6)
    assert len(session.bouts) == len(clean_session.bouts) == 7
