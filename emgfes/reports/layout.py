"""The parts that reports are made of. Every string given here is shown literally."""

from collections.abc import Sequence

from reportlab.lib.colors import HexColor
from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.platypus import CondPageBreak, Flowable, LongTable, Paragraph, Table

from emgfes.reports.fonts import BOLD, REGULAR, markup

MARGIN = 18 * mm
WIDTH = A4[0] - 2 * MARGIN
INK, GREY, RULE, TINT = HexColor("#1F2933"), HexColor("#5A6570"), HexColor("#D5DAE0"), HexColor("#F1F4F7")

BODY = ParagraphStyle("body", fontName=REGULAR, fontSize=9, leading=13, textColor=INK, spaceAfter=3)
TITLE = ParagraphStyle("title", BODY, fontName=BOLD, fontSize=17, leading=22)
NAME = ParagraphStyle("name", BODY, fontSize=13, leading=18)
SMALL = ParagraphStyle("small", BODY, fontSize=7.5, leading=10.5, textColor=GREY, spaceBefore=3)
NOTICE = ParagraphStyle("notice", BODY, fontName=BOLD, textColor=HexColor("#8A4B00"), spaceBefore=4)
_HEADING = ParagraphStyle("heading", BODY, fontName=BOLD, fontSize=11, leading=15, spaceBefore=13, spaceAfter=4)
_ENTRY = ParagraphStyle("entry", BODY, bulletFontName=REGULAR, bulletFontSize=9, bulletColor=GREY)
_CELL = ParagraphStyle("cell", BODY, fontSize=8, leading=10.5)
_LABEL = ParagraphStyle("label", _CELL, textColor=GREY)
_LONGEST_PARAGRAPH = 5000  # one is laid out anew for each page that it crosses


def line(text: str, style: ParagraphStyle = BODY) -> Paragraph:
    """Return a paragraph of text, which wraps if it is too long for one line."""
    return Paragraph(markup(text, style.fontName), style)


def section(title: str, parts: Sequence[Flowable], room: float = 30 * mm) -> list[Flowable]:
    """Return a heading and its parts, or nothing if there are no parts.

    The section starts on the next page if less than `room` points are left.
    """
    return [CondPageBreak(room), line(title, _HEADING), *parts] if parts else []


def prose(text: str, style: ParagraphStyle = BODY) -> list[Flowable]:
    """Return paragraphs for free text of any length, keeping its line breaks."""
    return [line(piece, style) for piece in _pieces(text)]


def entry(when: str, text: str, indent: float = 18 * mm) -> list[Flowable]:
    """Return text that is indented by `indent` points beside its time. Unlike a table's row, it can span pages."""
    style = ParagraphStyle("hanging", _ENTRY, leftIndent=indent)
    first, *rest = _pieces(text)
    return [Paragraph(markup(first), style, bulletText=when), *(line(piece, style) for piece in rest)]


def facts(pairs: Sequence[tuple[object, object]]) -> Table:
    """Return a table of (title, value) pairs, set down two columns."""
    cells: list[list[Flowable | str]] = [[line(str(title), _LABEL), line(str(value), _CELL)] for title, value in pairs]
    half = (len(cells) + 1) // 2
    right: list[list[Flowable | str]] = [*cells[half:], ["", ""]]
    rows = [[*cells[n], *right[n]] for n in range(half)]
    return _ruled(Table(rows, [WIDTH * share for share in (0.27, 0.23, 0.27, 0.23)]))


def table(
    titles: Sequence[object], rows: Sequence[Sequence[object]], shares: Sequence[float], numbers: Sequence[int] = ()
) -> Table:
    """Return a table whose titles are repeated on each page.

    The columns' widths are in proportion to `shares`. The columns in `numbers`, counted from 0, are set to the right.
    """

    def cells(row: Sequence[object], style: ParagraphStyle) -> list[Paragraph]:
        right = ParagraphStyle("number", style, alignment=TA_RIGHT)
        return [line(str(cell), right if n in numbers else style) for n, cell in enumerate(row)]

    widths = [WIDTH * share / sum(shares) for share in shares]
    made = LongTable([cells(titles, _LABEL), *(cells(row, _CELL) for row in rows)], widths, repeatRows=1)
    made.setStyle([("BACKGROUND", (0, 0), (-1, 0), TINT)])
    return _ruled(made)


def _ruled(made: Table) -> Table:
    every = (0, 0), (-1, -1)
    made.setStyle(
        [
            ("FONTNAME", *every, REGULAR),
            ("VALIGN", *every, "TOP"),
            ("LINEBELOW", *every, 0.4, RULE),
            ("LEFTPADDING", *every, 4),
            ("RIGHTPADDING", *every, 4),
        ]
    )
    return made


def _pieces(text: str) -> list[str]:
    pieces = []
    for rest in text.splitlines():
        while len(rest) > _LONGEST_PARAGRAPH:
            cut = rest.rfind(" ", 0, _LONGEST_PARAGRAPH) + 1 or _LONGEST_PARAGRAPH
            pieces.append(rest[:cut])
            rest = rest[cut:]
        pieces.append(rest)
    return [piece for piece in pieces if piece.strip()]
