"""The table of controllers."""

from typing import Any

from emgfes.control.adaptive.controller import Adaptive
from emgfes.control.controller import Controller
from emgfes.control.fsm import Fsm
from emgfes.errors import UserError

CONTROLLERS: dict[str, type[Controller[Any, Any]]] = {
    "adaptive": Adaptive,
    "fsm": Fsm,
}
DEFAULT_CONTROLLER = "adaptive"


def controller_named(name: str) -> type[Controller[Any, Any]]:
    if name not in CONTROLLERS:
        raise UserError("There is no controller called {name}; use {known}.", name=name, known=", ".join(CONTROLLERS))
    return CONTROLLERS[name]
