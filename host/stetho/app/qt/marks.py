"""The labelled stretches and points over a trace, painted as one item because an item each is slow."""

from collections.abc import Iterable
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QFont, QPainter

from stetho.app.picture import GAP, LEADS_OFF, Mark
from stetho.app.qt.parts import QUIET
from stetho.recording import Span
from stetho.report.drawing import BLUE, INK, RED
from stetho.report.figure import EVENT_COLOURS

_MOST_MARKS = 300


class Marks(pg.GraphicsObject):
    """For a plot whose vertical range is 0 to 1."""

    def __init__(self, height: float = 1.0) -> None:
        super().__init__()
        self.marks: list[Mark] = []
        self.selection: Span | None = None
        self.cursor_s: float | None = None
        self.caption = ""
        self._height = height
        self._shown = Span(0, 1)
        self._area = QRectF()

    def place(self, marks: Iterable[Mark], shown: Span, origin_s: float) -> None:
        self.marks = [mark for mark in marks if mark.end_s >= shown.start_s and mark.start_s <= shown.end_s]
        if len(self.marks) > _MOST_MARKS:
            self.marks = [mark for mark in self.marks if mark.label in (GAP, LEADS_OFF)]
            self.caption = "Zoom in to see the beats"
        self.prepareGeometryChange()
        self._shown = shown
        self._area = QRectF(shown.start_s - origin_s, 0, shown.duration_s, self._height)
        self.update()

    def boundingRect(self) -> QRectF:
        return self._area

    def paint(self, painter: QPainter, option: Any, /, widget: Any = None) -> None:
        area = painter.transform().mapRect(self._area)
        painter.resetTransform()
        font = QFont()
        font.setBold(True)
        font.setPointSizeF(0.9 * font.pointSizeF())
        painter.setFont(font)
        free_from = [area.left(), area.left()]
        for mark in self.marks:
            self._paint_mark(painter, mark, area, free_from)
        if self.selection:
            stretch = self._stretch(self.selection.start_s, self.selection.end_s, area)
            painter.fillRect(stretch, _faint(BLUE, 30))
            painter.setPen(QColor(BLUE))
            painter.drawRect(stretch.adjusted(0, 0, 0, -1))
        if self.cursor_s is not None:
            painter.fillRect(self._stretch(self.cursor_s, self.cursor_s, area), QColor(INK))
        painter.setPen(QColor(QUIET))
        painter.drawText(area.adjusted(0, 0, -6, -2), _CAPTION_PLACE, self.caption)

    def _paint_mark(self, painter: QPainter, mark: Mark, area: QRectF, free_from: list[float]) -> None:
        """Beats are named at the top and all else at the bottom. A name that would collide is left out."""
        stretch = self._stretch(mark.start_s, mark.end_s, area)
        text = mark.label if mark.label == LEADS_OFF else mark.label.split()[-1]
        colour = RED if text == "R" else EVENT_COLOURS.get(mark.label, QUIET)
        if mark.label in (GAP, LEADS_OFF):
            painter.fillRect(stretch, QBrush(_faint(QUIET, 90), Qt.BrushStyle.BDiagPattern))
        else:
            painter.fillRect(stretch, _faint(colour, 45 if mark.end_s > mark.start_s else 90))
        metrics = painter.fontMetrics()
        line = 0 if text.rstrip("?") in ("S1", "S2", "R", "T") else 1
        width = metrics.horizontalAdvance(text)
        left = stretch.center().x() - width / 2
        if left >= free_from[line]:
            free_from[line] = left + width + 2
            painter.setPen(QColor(colour))
            painter.drawText(
                QPointF(left, area.bottom() - 4 if line else area.top() + metrics.ascent()), text
            )

    def _stretch(self, start_s: float, end_s: float, area: QRectF) -> QRectF:
        scale = area.width() / self._shown.duration_s
        left = max(area.left() - 2, area.left() + (start_s - self._shown.start_s) * scale)
        right = min(area.right() + 2, area.left() + (end_s - self._shown.start_s) * scale)
        return QRectF(left, area.top(), max(1, right - left), area.height())


_CAPTION_PLACE = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignTop


def _faint(colour: str, alpha: int) -> QColor:
    faint = QColor(colour)
    faint.setAlpha(alpha)
    return faint
