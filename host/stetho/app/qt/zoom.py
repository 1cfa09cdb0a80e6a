"""Traces that can be zoomed, scrolled and selected."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QMouseEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QScrollBar

from stetho.app.history import SHOWN_S
from stetho.app.picture import Scene
from stetho.app.qt.traces import Traces
from stetho.recording import Span

_NARROWEST_S = 0.05
_CLICK_PIXELS = 4
_WHEEL_NOTCH = 120


class ZoomTraces(Traces):
    """Dragging selects, a click clears the selection, the wheel zooms. The caller places `scroll_bar`."""

    selected = Signal()

    def __init__(self) -> None:
        self._scene: Scene | None = None
        super().__init__("Time (s)")
        self.shown = Span(0, SHOWN_S)
        self.selection: Span | None = None
        self.scroll_bar = QScrollBar(Qt.Orientation.Horizontal)
        self.scroll_bar.valueChanged.connect(lambda ms: self._show(ms / 1000, self.shown.duration_s))
        self._pressed_x: float | None = None
        self.setCursor(Qt.CursorShape.IBeamCursor)

    def open(self, scene: Scene) -> None:
        self._scene = scene
        self.show_ecg(scene.ecg is not None)
        self.select(None)
        self._show(0, SHOWN_S)

    def zoom(self, factor: float, around_s: float | None = None) -> None:
        if around_s is None:
            around_s = self.shown.centre_s
        width_s = max(_NARROWEST_S, self.shown.duration_s / factor)
        self._show(around_s - (around_s - self.shown.start_s) * width_s / self.shown.duration_s, width_s)

    def zoom_in(self) -> None:
        """On the selection first, if there is one."""
        if self.selection and 1.3 * self.selection.duration_s < self.shown.duration_s:
            width_s = max(_NARROWEST_S, 1.2 * self.selection.duration_s)
            self._show(self.selection.centre_s - width_s / 2, width_s)
        else:
            self.zoom(2)

    def show_all(self) -> None:
        self._show(0, float("inf"))

    def select(self, selection: Span | None) -> None:
        self.selection = selection
        for overlay in self.overlays:
            overlay.selection = selection
            overlay.update()
        self.selected.emit()

    def show_cursor(self, at_s: float | None) -> None:
        if at_s == self.sound_marks.cursor_s:
            return
        if at_s is not None and not self.shown.start_s <= at_s <= self.shown.end_s:
            self._show(at_s, self.shown.duration_s)
        for overlay in self.overlays:
            overlay.cursor_s = at_s
            overlay.update()

    def mousePressEvent(self, ev: QMouseEvent) -> None:
        self._pressed_x = ev.position().x()
        self.select(None)

    def mouseMoveEvent(self, ev: QMouseEvent) -> None:
        if self._pressed_x is not None and abs(ev.position().x() - self._pressed_x) > _CLICK_PIXELS:
            start_s, end_s = sorted(map(self._time_at, (self._pressed_x, ev.position().x())))
            self.select(Span(start_s, end_s) if end_s > start_s else None)

    def mouseReleaseEvent(self, ev: QMouseEvent) -> None:
        self._pressed_x = None

    def wheelEvent(self, ev: QWheelEvent) -> None:
        across, up = ev.angleDelta().x() / _WHEEL_NOTCH, ev.angleDelta().y() / _WHEEL_NOTCH
        if abs(across) > abs(up):
            self._show(self.shown.start_s - across * self.shown.duration_s / 10, self.shown.duration_s)
        else:
            self.zoom(1.25**up, self._time_at(ev.position().x()))

    def resizeEvent(self, ev: QResizeEvent | None) -> None:
        super().resizeEvent(ev)
        if self._scene:
            self.draw(self._scene, self.shown)

    def _time_at(self, x: float) -> float:
        area = self.plot_area()
        return self.shown.start_s + self.shown.duration_s * min(1, max(0, (x - area.left()) / area.width()))

    def _show(self, start_s: float, width_s: float) -> None:
        if self._scene is None:
            return
        total_s = max(self._scene.duration_s, 0.001)
        width_s = min(width_s, total_s)
        start_s = min(max(0, start_s), total_s - width_s)
        self.shown = Span(start_s, start_s + width_s)
        self.draw(self._scene, self.shown)
        bar = self.scroll_bar
        bar.blockSignals(True)
        bar.setRange(0, round(1000 * (total_s - width_s)))
        bar.setPageStep(round(1000 * width_s))
        bar.setSingleStep(max(1, round(100 * width_s)))
        bar.setValue(round(1000 * start_s))
        bar.blockSignals(False)
