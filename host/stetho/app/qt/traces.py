"""ECG, sound and spectrogram over one time axis."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt

from stetho.app.picture import TOP_HZ, Scene, outline, spectrogram
from stetho.app.qt.marks import Marks
from stetho.app.qt.parts import QUIET
from stetho.recording import Signal, Span
from stetho.report.drawing import INK

_AXIS_WIDTH = 52
_SHADES: Any = pg.ColorMap([0, 0.35, 0.7, 1], ["#ffffff", "#b9d3dc", "#4a6f96", "#0c1420"]).getLookupTable(
    nPts=256
)
_MOST_SPECTRA = 500
_FLOOR, _CEILING = 0.08, 0.84  # of a plot's height; the rest is for the names of the marks


class Traces(pg.GraphicsLayoutWidget):
    def __init__(self, time_label: str) -> None:
        super().__init__()
        self.setBackground("w")
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMinimumHeight(240)
        self._plots = [self._plot(0, "ECG", 3), self._plot(1, "Sound", 5), self._plot(2, "Pitch (Hz)", 5)]
        self._curves = [pg.PlotCurveItem(pen=pg.mkPen(INK), skipFiniteCheck=True) for _ in range(2)]
        self._image = pg.ImageItem(axisOrder="row-major")
        self._image.setLookupTable(_SHADES)
        self.ecg_marks, self.sound_marks, self.pitch_marks = self.overlays = Marks(), Marks(), Marks(TOP_HZ)
        for plot, trace, marks in zip(self._plots, (*self._curves, self._image), self.overlays, strict=True):
            plot.addItem(trace)
            plot.addItem(marks)
        self._label_axes(time_label)
        self._range = (0.0, 0.0)

    def draw(self, scene: Scene, shown: Span, origin_s: float = 0.0) -> None:
        """The axis reads zero at `origin_s`."""
        wanted = (round(shown.start_s - origin_s, 6), round(shown.end_s - origin_s, 6))
        if wanted != self._range:
            self._range = wanted
            for plot in self._plots:
                plot.setXRange(*wanted, padding=0)
        columns = max(200, round(self.plot_area().width()))
        ranges = (scene.ecg_range, (-scene.sound_peak, scene.sound_peak))
        for curve, signal, (low, high) in zip(self._curves, (scene.ecg, scene.sound), ranges, strict=True):
            times_s, values = outline(signal or Signal(np.zeros(0), 1), scene.start_s, shown, columns)
            heights = _FLOOR + (_CEILING - _FLOOR) * (values - low) / (high - low)
            curve.setData(times_s - origin_s, np.clip(heights, 0, 1))
        self._draw_spectrogram(scene, shown, origin_s, min(columns, _MOST_SPECTRA))
        self.ecg_marks.caption = ""
        self.sound_marks.caption = "" if scene.sound else "No sound"
        for overlay, marks in zip(self.overlays, (scene.ecg_marks, scene.sound_marks, ()), strict=True):
            overlay.place(marks, shown, origin_s)

    def show_ecg(self, is_shown: bool) -> None:
        """Without one, the sound gets its room."""
        grid: Any = self.ci.layout
        self._plots[0].setVisible(is_shown)
        grid.setRowMaximumHeight(0, 10_000 if is_shown else 0)
        grid.activate()

    def plot_area(self) -> QRectF:
        """Of the sound, in this widget's pixels."""
        return self._plots[1].getViewBox().sceneBoundingRect()

    def _draw_spectrogram(self, scene: Scene, shown: Span, origin_s: float, columns: int) -> None:
        picture = scene.sound and spectrogram(scene.sound, scene.start_s, shown, columns, scene.sound_peak)
        self._image.setVisible(picture is not None)
        if picture is not None:
            self._image.setImage(picture.shades, autoLevels=False, levels=None)
            self._image.setRect(picture.span.start_s - origin_s, 0, picture.span.duration_s, picture.top_hz)

    def _plot(self, index: int, label: str, stretch: int) -> Any:
        plot: Any = self.ci.addPlot(index, 0, enableMenu=False)
        grid: Any = self.ci.layout
        grid.setRowStretchFactor(index, stretch)
        grid.setRowPreferredHeight(index, 10 * stretch)
        plot.hideButtons()
        plot.setMouseEnabled(False, False)
        plot.disableAutoRange()
        plot.setYRange(0, 1, padding=0)
        plot.hideAxis("bottom")
        for side in ("left", "bottom"):
            plot.getAxis(side).setPen("#b8c0c8")
            plot.getAxis(side).setTextPen(QUIET)
            plot.getAxis(side).enableAutoSIPrefix(False)
        plot.setLabel("left", label, color=INK)
        plot.getAxis("left").setWidth(_AXIS_WIDTH)
        plot.getAxis("left").setTicks([[]])
        return plot

    def _label_axes(self, time_label: str) -> None:
        plot = self._plots[-1]
        plot.setYRange(0, TOP_HZ, padding=0)
        plot.getAxis("left").setTicks([[(hz, str(hz)) for hz in range(200, TOP_HZ, 200)]])
        plot.setLabel("bottom", time_label, color=INK)
        plot.getAxis("bottom").setStyle(maxTickLevel=1, maxTextLevel=0)
