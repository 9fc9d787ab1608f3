"""The pages of a report: whose it is, of when, and how many there are."""

import threading
from collections.abc import Sequence
from datetime import date
from io import BytesIO
from pathlib import Path

from reportlab.lib.pagesizes import A4
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, Flowable, Frame, PageTemplate

from emgfes.files import replacing
from emgfes.records.patients import Patient
from emgfes.reports.charts import ChartCanvas, with_charts
from emgfes.reports.fonts import REGULAR, shortened
from emgfes.reports.layout import GREY, MARGIN, NAME, RULE, SMALL, TITLE, WIDTH, line
from emgfes.text import DISCLAIMER, tr

_SIZE = 7.5
_TOP, _BOTTOM = A4[1] - 14 * mm, 11 * mm
# One report is written at a time, because neither ReportLab's shared fonts nor matplotlib are safe between threads.
_WRITING = threading.Lock()


class _NumberedCanvas(ChartCanvas):
    """Each page refers to a form for its number, which is drawn once the total is known."""

    def showPage(self) -> None:
        self.doForm(f"number{self.getPageNumber()}")
        super().showPage()

    def save(self) -> None:
        total = self.getPageNumber() - 1
        for number in range(1, total + 1):
            self.beginForm(f"number{number}")
            self.setFont(REGULAR, _SIZE)
            self.setFillColor(GREY)
            self.drawRightString(MARGIN + WIDTH, _BOTTOM, tr("Page {n} of {total}", n=number, total=total))
            self.endForm()
        super().save()


def write_document(path: Path, title: str, patient: Patient, when: str, parts: Sequence[Flowable]) -> None:
    """Write `parts` as an A4 PDF at `path`. Every page is headed with the patient, the `title` and `when`."""
    name, today = shortened(patient.name, _SIZE, WIDTH / 2), date.today().isoformat()

    def decorate(canvas: Canvas, _: BaseDocTemplate) -> None:
        canvas.saveState()
        canvas.setFillColor(GREY)
        header = canvas.beginText(MARGIN, _TOP)
        for font, piece in name:
            header.setFont(font, _SIZE)
            header.textOut(piece)
        canvas.drawText(header)
        canvas.setFont(REGULAR, _SIZE)
        canvas.drawRightString(MARGIN + WIDTH, _TOP, f"{title} · {when}")
        canvas.drawString(MARGIN, _BOTTOM, tr("Written by emgfes on {date}", date=today))
        canvas.setStrokeColor(RULE)
        canvas.line(MARGIN, _TOP - 5, MARGIN + WIDTH, _TOP - 5)
        canvas.restoreState()

    about = [tr("Left hand affected") if patient.affected_side == "left" else tr("Right hand affected")]
    if patient.born:
        about.append(f"{tr('Date of birth')}: {patient.born}")
    opening = [line(title, TITLE), line(patient.name, NAME), line(" · ".join(about)), line(str(DISCLAIMER), SMALL)]
    frame = Frame(MARGIN, MARGIN, WIDTH, _TOP - MARGIN - 7 * mm, 0, 0, 0, 0)
    with _WRITING, replacing(path) as scratch:
        file = BytesIO()
        pages = [PageTemplate(frames=[frame], onPage=decorate)]
        document = BaseDocTemplate(
            file,
            pagesize=A4,
            pageTemplates=pages,
            title=title,
            author="",
            subject="",
            creator="emgfes",
            initialFontName=REGULAR,
        )
        document.build([*opening, *parts], canvasmaker=_NumberedCanvas)
        assert isinstance(document.canv, ChartCanvas)
        scratch.write_bytes(with_charts(file.getvalue(), document.canv.placed))
