"""Runs the board's samples through the detector and past the hooks."""

from array import array

from stetho_dsp.detector import Detector
from stetho_dsp.rates import TICK_RATE_HZ, WORDS_PER_TICK
from stetho_firmware.board import CLOCK_MASK, Board
from stetho_firmware.stream import Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stetho_firmware.hook import Hook

_TICK_MS = 1000 // TICK_RATE_HZ


class Sampler:
    """Never allocates once made."""

    def __init__(self, board: Board, hooks: "tuple[Hook, ...]", block_ticks: int) -> None:
        self._board = board
        self._hooks = hooks
        self._words = array("i", bytearray(4 * WORDS_PER_TICK * block_ticks))
        self._ecg = array("h", bytearray(2 * block_ticks))
        self.running = False
        self.detector = Detector(max_ticks=block_ticks)
        self.forget_interruption()

    def start(self) -> None:
        self.detector.reset()
        self.running = True  # first, so that a start that fails half way is stopped
        for hook in self._hooks:
            hook.started()
        self._board.start()

    def stop(self) -> None:
        if self.running:
            self.running = False
            self._board.stop()
            for hook in self._hooks:
                hook.stopped()

    def interrupt(self) -> None:
        """Stop after an exception. The time until samples flow again becomes a gap in the stream."""
        self._interrupted = self._interrupted or (self.running and self._block_ms >= 0)
        self.stop()

    def forget_interruption(self) -> None:
        self._interrupted = False
        self._block_ms = -1  # when the last block was streamed

    def sample(self, stream: "Stream | None") -> None:
        board = self._board
        detector = self.detector
        ticks = board.read(self._words, self._ecg)
        if not ticks:
            return
        lost_ticks = board.lost_ticks
        if lost_ticks:
            detector.skip(lost_ticks)
        detector.process(self._words, self._ecg, ticks, board.leads_on)
        if stream:
            self._stream_block(stream, detector, ticks, lost_ticks)
        for hook in self._hooks:
            hook.block(detector, ticks, lost_ticks)

    def _stream_block(self, stream: Stream, detector: Detector, ticks: int, lost_ticks: int) -> None:
        now_ms = self._board.milliseconds()
        if self._interrupted:
            self._interrupted = False
            stream.skip(0, max(1, ((now_ms - self._block_ms) & CLOCK_MASK) // _TICK_MS - ticks))
        elif lost_ticks:
            stream.skip(lost_ticks, 0)
        self._block_ms = now_ms
        stream.add(detector, self._ecg, ticks, self._board.leads_on)
