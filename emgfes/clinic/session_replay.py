"""Running a stored session through the loop again, with the times and commands that it had live."""

from collections.abc import Iterator

import numpy as np

from emgfes.control.calibration.fitting import calibrate
from emgfes.control.chain import ControlChain, Decision
from emgfes.control.limits import Limits, limits_for
from emgfes.control.methods.registry import METHODS, layout_of, method_named, wizard_options
from emgfes.control.profile import Profile
from emgfes.control.settings import Stimulation
from emgfes.devices.stimulator import stimulator_named
from emgfes.errors import UserError
from emgfes.records.journal import Decisions, Event, Kind, tabulate
from emgfes.records.sessions import SessionData
from emgfes.records.store import Store
from emgfes.stimulation import Output
from emgfes.text import Text

_TABLE_ROWS = 10_000


def rerun(data: SessionData, other: Profile | None = None) -> Iterator[Decision]:
    """Without `other`, exactly the decisions made live. Another profile is armed and stopped at the same moments."""
    if other is not None:
        other.check_rate(data.rate_hz)
        if len(other.signal.channels) != data.block.uv.shape[1]:
            raise UserError("That profile uses other channels than the session; choose one with the same channels.")
    events, chain, fed = list(reversed(data.events)), None, 0
    for index, (now_s, sample, confirmed) in enumerate(data.decisions[["now_s", "sample", "confirmed"]].tolist()):
        while events and events[-1][0] <= index:
            event = events.pop()[1]
            if event.kind is Kind.LOAD:
                profile, fed = other or Profile.model_validate(event.detail["profile"]), event.detail["first_sample"]
                chain = ControlChain(profile, _limits(data, profile.stimulation), event.detail["range_uv"], fed)
                chain.gate.inherit(event.detail.get("strains", []), event.now_s)
                chain.step(data.block[:0], event.now_s)
            elif chain is not None:
                _obey(chain, event, data)
        if chain is not None:
            # How late the stimulator confirmed the live currents says nothing about another profile's.
            yield from chain.step(data.block[fed : sample + 1], now_s, confirmed or other is not None)
            fed = sample + 1


def rerun_table(data: SessionData, other: Profile | None = None) -> Decisions:
    channels, decisions = data.block.uv.shape[1], rerun(data, other)
    tables = [tabulate([], channels)]
    while rows := [decision for _, decision in zip(range(_TABLE_ROWS), decisions, strict=False)]:
        tables.append(tabulate(rows, channels))
    return np.concatenate(tables)


def comparison(live: Decisions, again: Decisions) -> Text:
    if live.tobytes() == again.tobytes():
        return Text("The replay gives exactly the {n} decisions made live.", n=len(live))
    count = min(len(live), len(again))
    return Text(
        "The replay has the same state as the live session in {states:.1f} % of decisions, "
        "and the same current in {currents:.1f} %.",
        states=100 * float(np.sum(live["state"][:count] == again["state"][:count])) / len(live),
        currents=100 * float((live["drive"][:count] == again["drive"][:count]).all(axis=(1, 2)).sum()) / len(live),
    )


def refits(profile: Profile) -> list[str]:
    """The other controllers that can be fitted to this profile's calibration."""
    return [
        name
        for name, kind in METHODS.items()
        if name != profile.controller
        and len(profile.signal.channels) in kind.channel_counts
        and layout_of(name, _options_like(profile, name)).sites == profile.layout.sites
    ]


def interchangeable(profile: Profile, other: Profile) -> bool:
    """Whether another calibration reads the same signal, and drives the same pads."""

    def devices(own: Profile) -> tuple[object, ...]:
        return own.layout.sites, own.layout.outputs, own.signal.rate_hz, len(own.signal.channels)

    return devices(profile) == devices(other)


def refitted(store: Store, data: SessionData, controller: str) -> Profile:
    """Another controller, fitted to the calibration that the session used."""
    setup = data.session.setup
    recording = store.calibration_recording(setup.calibration_id)
    options = _options_like(setup.profile, controller)
    return calibrate(recording, controller, setup.profile.stimulation, setup.profile.signal.mains_hz, options)


def _options_like(profile: Profile, controller: str) -> dict[str, object]:
    """The same muscles and movement, and otherwise the wizard's first choices."""
    if controller == profile.controller:
        return profile.options
    kept = {"output", "effort"} & set(profile.options) & set(method_named(controller).options_type.model_fields)
    return wizard_options(controller) | {
        name: profile.options[name] for name in kept if profile.options[name] != "both"
    }


def _limits(data: SessionData, stimulation: Stimulation) -> Limits:
    device = stimulator_named(data.session.setup.stimulator).range
    return limits_for(stimulation, device, clinic_ceiling_ma=device.max_ma)  # the clinic's was checked on the day


def _obey(chain: ControlChain, event: Event, data: SessionData) -> None:
    match event.kind:
        case Kind.ARM:
            chain.gate.arm()
        case Kind.STOP:
            chain.gate.disarm()
        case Kind.FAULT:
            chain.gate.trip(Text.from_json(event.detail["text"]))
        case Kind.CLEAR:
            chain.gate.clear()
        case Kind.TRIM:
            trimmed = chain.profile.stimulation.trimmed(Output(event.detail["output"]), event.detail["functional_ma"])
            chain.retune(trimmed, _limits(data, trimmed))
