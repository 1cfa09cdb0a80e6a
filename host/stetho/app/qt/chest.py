"""The chest diagram, whose sites can be clicked."""

from PySide6.QtCore import QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QSizePolicy, QWidget

from stetho.report.chest import HEIGHT, WIDTH, site_at


class Chest(QWidget):
    clicked = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self._svg = ""
        self._renderer = QSvgRenderer(self)
        self.setMinimumHeight(170)
        self.setMouseTracking(True)
        self.setAccessibleName("Chest diagram")
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def show_svg(self, svg: str) -> None:
        if svg != self._svg:
            self._svg = svg
            self._renderer.load(svg.encode())
            self.update()

    def drawing(self) -> QRectF:
        scale = min(self.width() / WIDTH, self.height() / HEIGHT)
        area = QRectF(0, 0, scale * WIDTH, scale * HEIGHT)
        area.moveCenter(QRectF(self.rect()).center())
        return area

    def sizeHint(self) -> QSize:
        return QSize(WIDTH, self.minimumHeight())

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self._renderer.render(painter, self.drawing())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        is_site = self._site_at(event.position())
        self.setCursor(Qt.CursorShape.PointingHandCursor if is_site else Qt.CursorShape.ArrowCursor)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if site := self._site_at(event.position()):
            self.clicked.emit(site)

    def _site_at(self, point: QPointF) -> str | None:
        area = self.drawing()
        inside = (point - area.topLeft()) * (WIDTH / area.width())
        return site_at(inside.x(), inside.y())
