"""What can be seen of a window at a given size."""

from contextlib import contextmanager

from PySide6.QtCore import QEvent, QPoint, QRect
from PySide6.QtWidgets import QAbstractButton, QApplication

from emgfes.gui.fitting import Body

LAPTOP = (1366, 700)  # leaves room for a title bar and a task bar
LAPTOP_AT_150 = (910, 460)
LAPTOP_AT_300 = (455, 240)


def settle():
    for _ in range(6):
        QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)


@contextmanager
def sized(window, size):
    before = window.size()
    window.resize(*size)
    settle()
    try:
        assert window.size().toTuple() == size
        yield
    finally:
        window.resize(before)
        settle()


def in_full_view(widget):
    """Whether it has the size that it needs, and nothing round it cuts any of it off."""
    least, outer = widget.minimumSizeHint().boundedTo(widget.maximumSize()), widget
    if widget.width() < least.width() or widget.height() < least.height():
        return False
    while not outer.isWindow():
        outer = outer.parentWidget()
        if not outer.rect().contains(QRect(widget.mapTo(outer, QPoint()), widget.size())):
            return False
    return widget.isVisible()


def _body(window):
    [body] = [body for body in window.findChildren(Body) if body.isVisible() and body.window() is window]
    return body


def cut_off(window):
    """The words of the buttons that are cut off, other than those that scroll."""
    body = _body(window)
    buttons = [b for b in window.findChildren(QAbstractButton) if b.isVisible() and b.window() is window]
    return [b.text() for b in buttons if not (body.isAncestorOf(b) or in_full_view(b))]


def hidden_px(window):
    """How far the body must be scrolled, across and down."""
    body = _body(window)
    return body.horizontalScrollBar().maximum(), body.verticalScrollBar().maximum()


def check_fits_a_laptop(name, window):
    with sized(window, LAPTOP):
        assert (hidden_px(window), cut_off(window)) == ((0, 0), []), name


def check_every_size(name, window):
    """At 100 % nothing scrolls. At 150 % the body scrolls only downwards. Stop is in view even at 300 %."""
    [stop] = [b for b in window.findChildren(QAbstractButton) if b.property("role") == "stop" and b.window() is window]
    check_fits_a_laptop(name, window)
    with sized(window, LAPTOP_AT_150):
        assert (hidden_px(window)[0], cut_off(window)) == (0, []), name
    with sized(window, LAPTOP_AT_300):
        assert in_full_view(stop), name
