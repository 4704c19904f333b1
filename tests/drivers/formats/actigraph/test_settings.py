from stridewatch_drivers.formats.actigraph.settings import describe_sensor


def test_a_serial_gives_one_sensor_in_any_letter_case():
    sensor = describe_sensor("tas1h30182785")
    assert (sensor.id, sensor.model) == ("actigraph-TAS1H30182785", "ActiGraph GT9X Link")
