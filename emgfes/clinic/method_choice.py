"""Choosing the visit's method: a returning patient's own, or a new one that suits the devices."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from emgfes.clinic.cautions import cautions
from emgfes.clinic.connection import Connection
from emgfes.clinic.visit import Clinic, Step
from emgfes.control.arrangement import pacing_for
from emgfes.control.calibration.movements import offers_movements
from emgfes.control.methods.base import MIRROR
from emgfes.control.methods.cycle import Timing
from emgfes.control.methods.registry import METHODS, checked_options
from emgfes.control.profile import Profile
from emgfes.control.settings import Stimulation
from emgfes.devices.accelerometer import check_has_accelerometer
from emgfes.engine.device_choice import NO_AMPLIFIER, SIMULATED, DeviceChoice
from emgfes.errors import UserError
from emgfes.records.protocols import load_protocol
from emgfes.samples import OTHER, Sensor
from emgfes.stimulation import Movement

RING_CHANNELS = 8
EXTRAS = (*(movement.value for movement in Movement if movement not in MIRROR.movements), OTHER)


def after_devices(clinic: Clinic) -> Step:
    """Take up the patient's calibration if the connected devices can use it, and return the step that follows."""
    visit, connection = clinic.visit, clinic.connection
    latest = clinic.store.calibration_in_use(visit.patient_id)
    if latest is not None and _can_reuse(latest.profile, connection):
        profile = latest.profile
        visit.choose(profile.controller, profile.options, latest)
        connect_for_calibration(clinic, profile)
        return Step.READ_CAUTIONS if cautions(visit.layout, profile.stimulation.pattern) else Step.PLACE_AGAIN
    if latest is not None:
        visit.choose(latest.profile.controller, latest.profile.options)
    if connection.devices.amplifier.kind == NO_AMPLIFIER and visit.kind.sensor is not Sensor.NONE:
        visit.choose(next(name for name, kind in METHODS.items() if kind.sensor is Sensor.NONE), {})
    return Step.CHOOSE_METHOD


def ring_is_offered(controller: str, devices: DeviceChoice) -> bool:
    """Whether this method and this amplifier can both use a ring of `RING_CHANNELS` electrode pairs."""
    return RING_CHANNELS in METHODS[controller].channel_counts and devices.amplifier.kind != "ganglion"


def check_method(controller: str, options: dict[str, Any], devices: DeviceChoice) -> None:
    """Raise a `UserError` for a method or options that would otherwise be refused only after a calibration."""
    kind, amplifier = METHODS[controller], devices.amplifier
    if amplifier.kind == NO_AMPLIFIER and kind.sensor is not Sensor.NONE:
        raise UserError("This method needs an amplifier; go back and connect one.")
    if kind.sensor is Sensor.ACCELEROMETER and not amplifier.simulated:
        check_has_accelerometer(amplifier.kind)
    if isinstance(checked := checked_options(controller, options), Timing):
        layout = kind.layout(checked)
        checked.check(pacing_for(Stimulation(), layout), len(layout.movements))


def extras_offered(clinic: Clinic, controller: str) -> list[str]:
    """What a method can learn beyond closing and opening, and its protocol has tasks for: movements, and `other`."""
    if not offers_movements(controller):
        return []
    try:
        tasks = load_protocol(METHODS[controller].protocol, clinic.protocol_folder).tasks
    except UserError:  # it is reported if this method is chosen, and must not keep a person from choosing another
        return []
    return [name for name in EXTRAS if any(task.movement == name for task in tasks)]


def with_extras(controller: str, options: dict[str, Any], extras: Collection[str]) -> dict[str, Any]:
    """The options for closing, opening and the movements among `extras`, where the method has that choice."""
    movements = [movement.value for movement in Movement if movement in (*MIRROR.movements, *extras)]
    return options | {"movements": movements} if offers_movements(controller) else options


def check_ring(extras: Collection[str], ring: bool) -> None:
    """Raise a `UserError` for any of the `EXTRAS` without the ring, since two channels cannot tell them apart."""
    if extras and not ring:
        raise UserError("More movements need the ring of electrodes; use the ring, or leave them out.")


def choose_method(
    clinic: Clinic, controller: str, options: dict[str, Any], ring: bool = False, extras: Collection[str] = ()
) -> None:
    """Begin a new calibration with this method, on a `ring` of electrodes where one is offered.

    `extras` are some of the `extras_offered`. Raises what `check_method` and `check_ring` raise.
    """
    devices = clinic.connection.devices
    ring, options = ring and ring_is_offered(controller, devices), with_extras(controller, options, extras)
    check_ring(extras, ring)
    check_method(controller, options, devices)
    clinic.visit.choose(controller, options)
    clinic.visit.with_others = OTHER in extras
    count = RING_CHANNELS if ring else 0
    _connect_for_method(clinic, [f"emg{n + 1}" for n in range(len(clinic.visit.layout.columns), count)])


def connect_for_calibration(clinic: Clinic, profile: Profile) -> None:
    """Read the channels of a stored calibration. A short recalibration may have changed their order."""
    signal, connection = profile.signal, clinic.connection
    devices = connection.devices.for_method(
        profile.controller, profile.options, signal.names[len(profile.layout.columns) :]
    )
    if signal.sensor is Sensor.EMG:
        devices = replace(devices, inputs=signal.inputs, channel_names=signal.names)
    if devices != connection.devices:
        connection.open(devices)


def _connect_for_method(clinic: Clinic, extra_channels: Sequence[str]) -> None:
    """An amplifier's channels are set on connecting, so other channels mean connecting again."""
    visit, connection = clinic.visit, clinic.connection
    devices = connection.devices.for_method(visit.controller, visit.options, tuple(extra_channels))
    if devices != connection.devices:
        connection.open(devices)


def _can_reuse(profile: Profile, connection: Connection) -> bool:
    devices, signal = connection.devices, profile.signal
    if signal.sensor is Sensor.NONE:
        return profile.simulated == devices.stimulator.simulated
    if signal.sensor is Sensor.ACCELEROMETER:
        readable = devices.amplifier.kind in (SIMULATED, "cyton")
    else:
        readable = signal.rate_hz == connection.status.rate_hz
    return readable and profile.simulated == devices.amplifier.simulated
