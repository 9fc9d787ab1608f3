import pytest

from emgfes.errors import UserError
from emgfes.gui import display


@pytest.mark.parametrize(
    ("library", "package"),
    [
        ("libxcb-icccm.so.4", "libxcb-icccm4"),
        ("libxcb-keysyms.so.1", "libxcb-keysyms1"),
        ("libxkbcommon-x11.so.0", "libxkbcommon-x11-0"),
        ("libEGL.so.1", "libegl1"),
        ("libdbus-1.so.3", "libdbus-1-3"),
        ("libglib-2.0.so.0", "libglib2.0-0"),
    ],
)
def test_libraries_are_named_as_debian_packages(library, package):
    assert display.debian_package(library) == package


@pytest.mark.pty
def test_without_consent_the_exact_command_is_given(monkeypatch):
    monkeypatch.setattr(display, "missing_packages", lambda windows: ["libxcb-icccm4"])
    with pytest.raises(UserError, match="apt-get install -y libxcb-icccm4`"):
        display.ensure_libraries()
