import io
import signal
import time

import pytest

import analysis
from analysis.cli import status as status_module
from analysis.cli.status import Status
from sim.core.stopping import stop_request
from tests.outputs import village
from tests.outputs.village import FREIGHT
from tests.routing.test_benchmark_files import TINY

ENDLESS = ("--iterations", 10**11)


@pytest.fixture
def ctrl_c_at(monkeypatch):
    """Has Ctrl-C pressed once, when this stage reports."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job would inherit none.
    stages = set()

    def arm(wanted):
        def report(self, stage, done=0, total=0, remark=""):
            is_due = stage == wanted and stage not in stages
            stages.add(stage)
            if is_due:
                signal.raise_signal(signal.SIGINT)

        monkeypatch.setattr(Status, "__call__", report)

    yield arm
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("solver", ["search", "exact"])
def test_an_interrupted_plan_keeps_the_best_so_far(cityhaul, tmp_path, ctrl_c_at, solver):
    ctrl_c_at("Planning")
    ended = cityhaul("plan", village.write(tmp_path, FREIGHT), "--solver", solver, *ENDLESS, "-o", tmp_path / "out")
    assert ended.exit_code == 130 and "Interrupted. The best plan so far is in" in ended.stderr
    summary = analysis.load(tmp_path / "out").summary
    assert summary["freight"]["served"] == 5 and "interrupted" in summary["warnings"][-1]
    assert summary["freight"]["broken_limits"] == 0
    assert not stop_request.is_made and signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_so_does_the_plan_of_a_benchmark_file(cityhaul, tmp_path, ctrl_c_at):
    ctrl_c_at("Planning")
    (tmp_path / "tiny.vrp").write_text(TINY)
    assert cityhaul("plan", tmp_path / "tiny.vrp", *ENDLESS, "-o", tmp_path / "out").exit_code == 130
    assert "Route #1" in (tmp_path / "out/solution.sol").read_text()
    assert "interrupted" in analysis.load(tmp_path / "out").summary["warnings"][-1]


def test_before_there_is_a_plan_nothing_is_written(cityhaul, tmp_path, ctrl_c_at):
    ctrl_c_at("Starting")
    ended = cityhaul("plan", village.write(tmp_path, FREIGHT), *ENDLESS, "-o", tmp_path / "out")
    assert ended.exit_code == 130 and "as they were" in ended.stderr and not (tmp_path / "out").exists()


def test_a_later_ctrl_c_does_not_wait_for_the_plan(ctrl_c_at, monkeypatch):
    with stop_request.on_ctrl_c():
        stop_request.has_plan = True
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)
        monkeypatch.setattr("sim.core.stopping._ECHO_S", -1.0)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)


def test_a_step_that_reports_nothing_is_not_silent_in_a_log(monkeypatch):
    monkeypatch.setattr(status_module, "SECONDS_BETWEEN_PLAIN_LINES", 0.01)
    monkeypatch.setattr("sys.stderr", log := io.StringIO())
    status, deadline_s = Status(), time.monotonic() + 60
    with status.shown():
        status("Planning", 3, 10, "cost 5")
        while log.getvalue().count("Planning: 3/10 cost 5 (") < 2:
            assert time.monotonic() < deadline_s
            time.sleep(0.01)
