from stridewatch_core.records import GatewayStatus, SensorStatus
from stridewatch_gateway.losses import LossLog


def status(lost_samples, dropped_frames=0):
    sensor = SensorStatus(sensor="sim-1", link="streaming", lost_samples=lost_samples)
    return GatewayStatus(gateway="track", online=True, sensors=[sensor], dropped_frames=dropped_frames)


def test_the_first_loss_is_logged_at_once_and_later_ones_are_summed_for_a_minute(caplog):
    losses = LossLog()
    for now_s, latest in [(0, status(0)), (5, status(3)), (10, status(7)), (60, status(9, 2))]:
        losses.review(latest, now_s)
    assert [(record.event, record.count) for record in caplog.records] == [("samples_lost", 3)]
    caplog.clear()
    for now_s in (65, 200):
        losses.review(status(10, 2), now_s)
    assert [(record.event, record.count) for record in caplog.records] == [
        ("samples_lost", 7),
        ("frames_dropped", 2),
    ]
