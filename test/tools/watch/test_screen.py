import io
from dataclasses import replace

import pytest
from rich.console import Console

from benchmarks.replay import messages, send, unhurried
from handeye_ros.node.outputs import health
from handeye_ros.simulation import simulate
from handeye_ros.tools.watch.page import ERROR, Diagnostic, Page
from handeye_ros.tools.watch.screen import Screen


def page_of(calibrator):
    status = calibrator.status()
    findings = (
        health.of_input(status, []),
        health.of_calibration(status, calibrator.result, calibrator.accepted, calibrator.options),
        health.of_mount(status.mount, "alert"),
        health.of_output(calibrator.accepted, on_tf="", withheld=status.withheld),
    )
    return Page("/handeye", **{f.name: Diagnostic(f.level, f.message, f.texts()) for f in findings})


def shown(page, encoding="utf-8"):
    console = Console(file=io.StringIO(), width=80)
    console.print(Screen(encoding).page(page))
    return console.file.getvalue()


@pytest.fixture(scope="module")
def planar():
    rig, calibrator = simulate(motion="planar", duration_s=25), unhurried()
    send(calibrator, messages(rig.hand, rig.eye))
    return calibrator.solve(), page_of(calibrator)


def test_a_page_shows_the_transform_and_what_the_motion_lacks(planar):
    result, page = planar
    lines = shown(page).splitlines()
    rows = {line[:9].strip(): line for line in reversed(lines)}
    assert len(lines) <= 22 and lines[0].split()[:4] == ["PARTIAL", "eye", "in", "hand"]
    assert f"x {result.transform.translation[0]:+.4f} m" in rows["Position"] and "yaw" in rows["Rotation"]
    assert rows["1σ"].rstrip().endswith("not determined")
    assert "────────── not determined, outside the tolerance of 20 mm" in rows["worst"]
    assert "x ────────── 0°" in rows["Turned"] and "z ━━━━━━━━━━" in rows["Turned"]
    assert result.advice[0][:40] in rows["Next"]


def test_before_any_data_it_waits():
    text = shown(page_of(unhurried()))
    assert "WAITING" in text and "Waiting for the hand and the eye" in text and "Position" not in text


def test_a_fault_moves_to_the_top_and_a_silent_node_loses_its_status(planar):
    text = shown(replace(planar[1], mount=Diagnostic(ERROR, "eye has moved."), silent_s=7))
    assert text.index("No news for 7 s") < text.index("eye has moved") < text.index("Position")
    assert "SILENT" in text and "PARTIAL" not in text


def test_odd_values_and_a_plain_terminal(planar):
    values = {**planar[1].calibration.values, "child": "[red]é\x1b[2J", "x_m": "nan", "sigma_deg": "many"}
    text = shown(
        replace(planar[1], calibration=Diagnostic(3, "", values), input=Diagnostic(3, "stale")), "ascii"
    )
    assert text.isascii() and r"[red]\xe9\x1b[2J in hand" in text and "z ##########" in text
    assert "Position" not in text and "Rotation" in text and "worst" not in text
