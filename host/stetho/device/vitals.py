"""The state of a stream at this moment, in words for the user."""

from typing import Literal, NamedTuple

from stetho.device.blocks import Block

Tone = Literal["plain", "good", "warning", "bad"]


class Status(NamedTuple):
    word: str
    tone: Tone
    advice: str = ""


_SOUND = {
    "searching": Status("listening", "plain", "No steady beat yet."),
    "good": Status("good", "good"),
    "absent": Status("no signal", "bad", "Is the chest piece on the skin?"),
    "clipped": Status("too loud", "bad", "Hold the chest piece still."),
    "noisy": Status("too noisy", "bad", "Hold still, and ask for quiet."),
}
_ECG = {
    "off": Status("leads off", "warning", "Sound alone is enough."),
    "searching": Status("searching", "plain", "No steady beat yet."),
    "good": Status("good", "good"),
}


class Vitals:
    def __init__(self) -> None:
        self.heart_rate_bpm: float | None = None
        self.rate_source = ""
        """`ecg` or `sound`."""
        self.sound = _SOUND["searching"]
        self.ecg = _ECG["off"]
        self.gaps = 0
        self.lost_s = 0.0

    def take(self, block: Block) -> None:
        if block.gap:
            self.gaps += 1
            self.lost_s += block.end_s - block.start_s
        for event in block.events:
            if event.kind == "rate":
                self.heart_rate_bpm, self.rate_source = event.values["heart_rate_bpm"], event.values["source"]
            elif event.kind == "status":
                self.sound, self.ecg = _SOUND[event.values["sound"]], _ECG[event.values["ecg"]]
        # Every block tells of the leads, so a status that was lost in a gap cannot hide them.
        if block.leads_on == (self.ecg is _ECG["off"]):
            self.ecg = _ECG["searching" if block.leads_on else "off"]
