"""The driver of the ESP32 and the ESP32-S3. It never waits inside C, so that the ECG's timer can run."""

import time
from array import array

from stetho_dsp.rates import TICK_RATE_HZ
from stetho_firmware.board import FAULT_ECG, FAULT_ECG_TIMING
from stetho_firmware.esp32_ecg import Ecg
from stetho_firmware.esp32_microphone import BUFFER_TICKS, Microphone
from stetho_firmware.esp32_uart import PacedWriter
from stetho_firmware.sensor_board import SensorBoard

# As much as the decimator delays the streamed sound.
_ECG_DELAY_US = 1875
_POLL_US = 400
_POLLS = 50
_MOST_JITTER_US = 2000


class Esp32Board(SensorBoard):
    def __init__(self, name: str, settings: dict) -> None:
        super().__init__(name, settings)
        self._writer = PacedWriter(self._console_out.write)
        self._microphone: Microphone | None = None
        self._ecg: Ecg | None = None

    def _begin(self) -> None:
        self._jitter_ticks = 0
        if self.has_ecg:
            self._ecg = Ecg(self.settings["ecg_pin"])
        self._microphone = Microphone(self.settings)

    def stop(self) -> None:
        if self._ecg:
            self._ecg.close()
            self._ecg = None
        if self._microphone:
            self._microphone.close()
            self._microphone = None

    def conversions(self) -> "tuple[int, int]":
        return (
            self._microphone.words_seen if self._microphone else 0,
            self._ecg.conversions if self._ecg else 0,
        )

    def send(self, buffer: bytearray, start: int, end: int) -> int:
        count = self._writer.put(buffer, start, end)
        count += self._writer.put(buffer, start + count, end)  # round the end of its ring
        self._writer.pump()
        return count

    def idle(self) -> None:
        if not self._writer.pending:
            super().idle()  # shorter sleeps spin, and drain the battery
            return
        for _ in range(5):
            time.sleep_ms(4)
            self._writer.pump()

    def _sleep(self, microseconds: int) -> None:
        time.sleep_us(microseconds)  # runs the timer's callbacks meanwhile

    def _fetch(self, words: array, ecg: array) -> int:
        microphone = self._microphone
        if microphone is None or len(ecg) < BUFFER_TICKS:
            raise ValueError("not started, or the block is too short")
        for _ in range(_POLLS):
            self._writer.pump()
            if microphone.read(words):
                self._lost += microphone.lost_ticks
                if self._ecg:
                    self._fetch_ecg(self._ecg, time.ticks_add(microphone.began_us, -_ECG_DELAY_US), ecg)
                self._writer.pump()
                return BUFFER_TICKS
            self._wait(_POLL_US)
        return 0

    def _fetch_ecg(self, source: Ecg, first_us: int, ecg: array) -> None:
        self._set_fault(FAULT_ECG, not source.resample(first_us, ecg, BUFFER_TICKS))
        # The worst of this second and the one before, so that a report once a second misses nothing.
        self.ecg_jitter_us = max(self.ecg_jitter_us, source.jitter_us)
        self._jitter_ticks += BUFFER_TICKS
        if self._jitter_ticks > TICK_RATE_HZ + 2 * BUFFER_TICKS or self._settling > 0:
            self.ecg_jitter_us = source.jitter_us
            self._jitter_ticks = source.jitter_us = 0
        self._set_fault(FAULT_ECG_TIMING, self.ecg_jitter_us > _MOST_JITTER_US)
