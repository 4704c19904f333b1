from types import SimpleNamespace

from stridewatch_runtime import ActiveWarnings, ClockWatch
from stridewatch_runtime import host as clock_module


def test_a_jump_of_the_clock_is_shown_for_an_hour_and_drift_is_not(monkeypatch):
    now = SimpleNamespace(wall_s=1.79e9, steady_s=0.0)
    monkeypatch.setattr(
        clock_module, "time", SimpleNamespace(time=lambda: now.wall_s, monotonic=lambda: now.steady_s)
    )
    warnings = ActiveWarnings()
    watch = ClockWatch(warnings, "Check the dates")

    def after(wall_s, steady_s):
        now.wall_s += wall_s
        now.steady_s += steady_s
        watch.check()
        return "".join(warnings.latest())

    assert [after(100.5, 100) for _ in range(9)] == 9 * [""]
    assert "jumped back by 3,600 s" in after(-3599, 1)
    assert "jumped forward by 30 s" in after(31, 1)
    assert "jumped" in after(3000, 3000)
    assert after(700, 700) == ""
