"""One recording: its traces, playback and measurements."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QSplitter, QWidget

from stetho.app.qt.parts import Scrolling, Text, button, column, holding, row
from stetho.app.qt.sound_controls import SoundControls
from stetho.app.qt.zoom import ZoomTraces
from stetho.app.review import Sheet
from stetho.app.speaker import Speaker
from stetho.recording import Signal, Span

_LONGEST_NOTE = 120
_HINT = "Drag across the traces to select. The wheel zooms."


class SheetView(QWidget):
    def __init__(self, speaker: Speaker, edit: Callable[[], None]) -> None:
        super().__init__()
        self.sheet: Sheet | None = None
        self._speaker = speaker
        self._playing: Span | None = None
        self.traces = ZoomTraces()
        self.traces.selected.connect(self._describe_selection)
        self.hint, self.conditions = Text(_HINT, "quiet"), Text()
        self.play, self.edit = button("Play", self.toggle_playing), button("Edit…", edit)
        self.play.setMinimumWidth(self.fontMetrics().horizontalAdvance("Play selection") + 24)
        self.zoom_in = button("Zoom in", self.traces.zoom_in)
        self.zoom_out = button("Zoom out", lambda: self.traces.zoom(0.5))
        self.show_all = button("All", self.traces.show_all)
        self.details = Scrolling()
        self.details.hide()
        self.measurements = button("Measurements", lambda: self.details.setVisible(self.details.isHidden()))
        self.measurements.setCheckable(True)
        zooming = row(self.hint, self.zoom_in, self.zoom_out, self.show_all)
        zooming.setStretch(0, 1)
        playing = row(self.play, SoundControls(speaker), None)
        about = row(self.conditions, self.measurements, self.edit)
        about.setStretch(0, 1)
        upper = column(about, self.traces, self.traces.scroll_bar, zooming, playing)
        upper.setStretchFactor(self.traces, 1)
        splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        splitter.addWidget(holding(upper))
        splitter.addWidget(self.details)
        splitter.setSizes([600, 400])
        self.setLayout(column(splitter))

    def present(self, sheet: Sheet) -> None:
        self.stop()
        self.sheet = sheet
        self.traces.open(sheet.scene)
        self.play.setEnabled(sheet.scene.sound is not None)
        self.edit.setVisible(sheet.take is not None)
        is_left_out = sheet.take is not None and sheet.take.rejected
        self.conditions.say(_about(sheet), "warning" if sheet.problem or is_left_out else None)
        notes = [("Your note", sheet.take.notes)] if sheet.take and sheet.take.notes else []
        self.details.fill(_table([*notes, *sheet.rows, ("File", sheet.file)]))

    def toggle_playing(self) -> None:
        if self._playing:
            self.stop()
        elif self.sheet and (sound := self.sheet.scene.sound):
            span = self.traces.selection or Span(self.traces.shown.start_s, sound.duration_s)
            clip = Signal(sound.between(span.start_s, span.end_s), sound.rate_hz)
            self._speaker.play(clip, self.sheet.scene.sound_peak)
            self._playing = span
            self._describe_selection()

    def stop(self) -> None:
        if self._playing:
            self._speaker.stop()
            self._playing = None
            self.traces.show_cursor(None)
            self._describe_selection()

    def advance(self) -> None:
        if self._playing and (played_s := self._speaker.played_s) is not None:
            self.traces.show_cursor(self._playing.start_s + played_s)
        else:
            self.stop()

    def _describe_selection(self) -> None:
        span = self.traces.selection
        self.play.setText("Stop" if self._playing else "Play selection" if span else "Play")
        if span is None:
            self.hint.say(_HINT)
        else:
            length = f"{1000 * span.duration_s:.0f} ms" if span.duration_s < 2 else f"{span.duration_s:.1f} s"
            self.hint.say(
                f"Selected: {span.start_s:.2f} to {span.end_s:.2f} s ({length}). A click clears it."
            )


def _about(sheet: Sheet) -> str:
    take = sheet.take
    how = (take.chest_piece, take.posture, take.manoeuvre) if take else ()
    parts = (
        f"{sheet.scene.duration_s:.1f} s",
        *(text for text in how if text not in ("", "none")),
        *([f"not usable: {sheet.problem}"] if sheet.problem else []),
        *(["left out of the findings"] if take and take.rejected else []),
        *([f"note: {_shortened(take.notes)}"] if take and take.notes else []),
    )
    return " · ".join(parts)


def _shortened(note: str) -> str:
    """All of it stands with the measurements."""
    line = " ".join(note.split())
    return line if len(line) <= _LONGEST_NOTE else f"{line[:_LONGEST_NOTE]}…"


def _table(rows: list[tuple[str, str]]) -> QGridLayout:
    grid = QGridLayout()
    grid.setVerticalSpacing(2)
    grid.setHorizontalSpacing(12)
    grid.setColumnStretch(1, 1)
    grid.setRowStretch(len(rows), 1)
    for index, (heading, words) in enumerate(rows):
        if not index or heading != rows[index - 1][0]:
            grid.addWidget(Text(heading, "quiet", wraps=False), index, 0, Qt.AlignmentFlag.AlignTop)
        grid.addWidget(Text(words), index, 1)
    return grid
