"""What the engine and its parent can see of each other without a message."""

import ctypes


class SignsOfLife(ctypes.Structure):
    """Shared memory. Unlike a pipe it cannot fill up, so a hung process never hangs the other."""

    parent_s: float  # when the parent last showed life, on the system's clock
    engine_s: float  # likewise the engine; it lies in the future while a check may block the engine
    armed: bool  # the engine has not yet sent the Stop that ends this arming
    may_stimulate: bool  # pulses may be running, so the parent must stand in if the engine fails
    stop_given_up: bool  # a Stop was never acknowledged, but the device's watchdog must have ended the pulses

    _fields_ = (
        ("parent_s", ctypes.c_double),
        ("engine_s", ctypes.c_double),
        ("armed", ctypes.c_bool),
        ("may_stimulate", ctypes.c_bool),
        ("stop_given_up", ctypes.c_bool),
    )

    @property
    def silent(self) -> bool:
        """Whether the stimulator has confirmed to the engine that it is silent, and nothing is armed."""
        return not (self.may_stimulate or self.stop_given_up)
