"""Limits that the shaper must keep, and that the monitor must keep without it."""

from emgfes.devices.sciencemode.sm2 import RANGE
from emgfes.safety.conditions import Conditions
from emgfes.safety.gate import Gate
from emgfes.safety.monitor import Monitor
from emgfes.safety.prescription import Output, Prescription
from emgfes.stimulation import SILENT, Drive, Pulse

STEP_S = 0.02
FIRST, WIDE = Drive(close=Pulse(8, 300)), Drive(close=Pulse(8, 400))


def prescribing(frequency_hz=30, **fields):
    return Prescription(outputs=(Output(name="close", channel=1, **fields),), frequency_hz=frequency_hz)


def shaped(prescription, *stretches):
    """An armed gate's commands, for stretches of (seconds, request, confirmed) with the hand at rest."""
    gate, commands = Gate(prescription, RANGE), []
    gate.arm()
    for seconds, request, confirmed in stretches:
        for _ in range(round(seconds / STEP_S)):
            commands.append(gate.step(request, len(commands) * STEP_S, Conditions(True, confirmed=confirmed)))
    assert gate.fault is None
    return commands


def broken_rule(prescription, *stretches):
    """The first rule that a monitor names, for stretches of (seconds, request, command, confirmed)."""
    monitor, flowing, now_s = Monitor(prescription, RANGE, {}), SILENT, 0.0
    for seconds, request, command, confirmed in stretches:
        for _ in range(round(seconds / STEP_S)):
            now_s += STEP_S
            monitor.count(flowing, request, now_s, STEP_S, Conditions(False, confirmed=confirmed))
            if fault := monitor.check(command, now_s, STEP_S, confirmed):
                return fault.values["rule"]
            flowing = command
    return None


QUIET = (0.4, SILENT, SILENT, True)


def test_the_first_pulse_is_given_before_the_width_passes_the_usual_one():
    prescription = prescribing(frequency_hz=10, ceiling_us=400)
    widths_us = [command["close"].width_us for command in shaped(prescription, (1, WIDE, True)) if command]
    assert widths_us[:6] == [300] * 6
    assert widths_us[-1] == 400
    wider = Drive(close=Pulse(8, 301))
    for held_s, rule in ((0.04, "first-width-held"), (0.2, None)):
        assert broken_rule(prescription, QUIET, (held_s, WIDE, FIRST, True), (STEP_S, WIDE, wider, True)) == rule


def test_a_new_gate_leaves_a_gap_after_the_last_gates_stop_is_confirmed():
    commands = shaped(prescribing(), (0.6, FIRST, False), (0.2, FIRST, True))
    assert 0.7 <= commands.index(FIRST) * STEP_S < 0.74
    for gap_s, rule in ((0.08, "after-the-last-gate"), (0.12, None)):
        stretches = (0.6, FIRST, SILENT, False), (gap_s, FIRST, SILENT, True), (STEP_S, FIRST, FIRST, True)
        assert broken_rule(prescribing(), *stretches) == rule


def test_the_monitor_allows_no_more_than_is_asked_for_or_is_left_of_the_ramp_down():
    less = Drive(close=Pulse(6, 300))
    assert broken_rule(prescribing(), QUIET, (STEP_S, less, FIRST, True)) == "not-asked-for"
    slowly = prescribing(ramp_down_s=2)  # 10 mA a second
    for lingering_s, rule in ((0.2, None), (0.24, "not-asked-for")):
        strong = Drive(close=Pulse(10, 300))
        assert broken_rule(slowly, QUIET, (0.2, strong, FIRST, True), (lingering_s, less, FIRST, True)) == rule


def test_the_monitor_holds_a_rest_until_the_request_has_let_go():
    prescription = prescribing(on_time_s=1, rest_time_s=1)
    worked, again = [QUIET, (1, FIRST, FIRST, True)], (STEP_S, FIRST, FIRST, True)
    assert broken_rule(prescription, *worked, (2, FIRST, SILENT, True), again) == "not-let-go"
    assert broken_rule(prescription, *worked, (2, FIRST, SILENT, True), (STEP_S, SILENT, SILENT, True), again) is None


def test_the_monitor_gives_the_ramp_no_head_start_above_the_first_pulse():
    slowly, second = prescribing(ramp_up_s=6), Drive(close=Pulse(10, 300))  # 2 mA a second
    for held_s, rule in ((0.9, "ramp"), (1.02, None)):
        assert broken_rule(slowly, QUIET, (held_s, second, FIRST, True), (STEP_S, second, second, True)) == rule
