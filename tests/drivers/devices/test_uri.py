import pytest

from stridewatch import open_device
from stridewatch_core import InputError
from stridewatch_drivers.devices import DeviceUri


@pytest.mark.parametrize(
    ("text", "scheme", "target", "options"),
    [
        ("sim:", "sim", "", {}),
        (" SIM:?rate=625&count=2 ", "sim", "", {"rate": "625", "count": "2"}),
        (r"replay:C:\My runs\50% #1.csv?speed=2", "replay", r"C:\My runs\50% #1.csv", {"speed": "2"}),
        ("replay:why?.csv?timezone=+01:00", "replay", "why?.csv", {"timezone": "+01:00"}),
        ("ble:AA:BB:CC?sensor=a%26b", "ble", "AA:BB:CC", {"sensor": "a&b"}),
    ],
)
def test_a_uri_is_split_into_its_parts(text, scheme, target, options):
    uri = DeviceUri.parse(text)
    assert (uri.scheme, uri.target, uri.options) == (scheme, target, options)


def test_options_are_read_by_kind():
    uri = DeviceUri.parse("x:?rate=12.5&count=3&listen=True")
    assert (uri.number("rate", None), uri.number("speed", None)) == (12.5, None)
    assert (uri.whole_number("count", 1), uri.flag("listen"), uri.flag("other")) == (3, True, False)


@pytest.mark.parametrize("value", ["", "fast", "nan", "inf", "0", "11"])
def test_a_bad_number_is_refused_with_the_limits(value):
    with pytest.raises(InputError, match="rate must be a number from 1 up to 10"):
        DeviceUri.parse(f"x:?rate={value}").number("rate", 5, low=1, high=10)


def test_a_bad_flag_an_unknown_option_and_an_unknown_scheme_are_refused():
    with pytest.raises(InputError, match="0 or 1"):
        DeviceUri.parse("x:?listen=maybe").flag("listen")
    with pytest.raises(InputError, match="unknown option 'rat'; the options are rate"):
        DeviceUri.parse("x:?rat=1").allow_only("rate")
    with pytest.raises(InputError, match="replay:"):
        open_device("run.csv")


def test_an_option_with_two_values_is_refused():
    with pytest.raises(InputError, match="nodes is given twice"):
        open_device("microstrain:COM3?nodes=12&nodes=34")


@pytest.mark.parametrize("target", ["microstrain:COM3", "ble:Polar H10 0A1B2C3D"])
def test_any_worn_sensor_can_be_told_its_axes(target):
    assert open_device(f"{target}?axes=ml,vt,ap").uri.options == {"axes": "ml,vt,ap"}
