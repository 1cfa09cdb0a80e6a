"""The user's settings: which part is on which pin. The host checks them with this same code."""

import json

PATH = "stetho.json"
VERSION = 1
MICROPHONES = ("INMP441", "ICS-43434", "SPH0645")

_PINS = ("sck", "ws", "sd", "ecg", "lo_plus", "lo_minus", "button", "led", "sda", "scl")
_REQUIRED = ("sck_pin", "ws_pin", "sd_pin")
_DEFAULT_PINS = {
    "RP2040": (16, 17, 18, 26, 20, 21, 15, 25, 4, 5),
    "ESP32": (26, 25, 33, 34, 32, 27, 4, 2, 21, 22),
    "ESP32-S3": (5, 6, 7, 1, 15, 16, 4, 2, 8, 9),
}

# First and last of each run of pins. Left out: those of the flash chip and the serial port, and the
# ESP32's 34 to 39, which can neither drive a line nor pull it.
_DIGITAL = {
    "RP2040": ((0, 29),),
    "ESP32": ((0, 0), (2, 2), (4, 5), (12, 19), (21, 23), (25, 27), (32, 33)),
    "ESP32-S3": ((0, 18), (21, 21), (35, 42), (45, 48)),
}
# On the ESP32s, only the first converter.
_ANALOGUE = {"RP2040": ((26, 29),), "ESP32": ((32, 39),), "ESP32-S3": ((1, 10),)}


def chip_of(machine: str) -> "str | None":
    """From os.uname().machine, such as "Raspberry Pi Pico with RP2040". None if there is no driver."""
    name = machine.rsplit(" with ", 1)[-1].replace("-", "").upper()
    if name.startswith("ESP32S3"):
        return "ESP32-S3"
    if name == "ESP32" or name.startswith("ESP32PICO"):
        return "ESP32"
    return name if name == "RP2040" else None


def load(chip: str) -> dict:
    """The settings in the board's file; the defaults where it is silent or missing."""
    try:
        with open(PATH, "rb") as file:
            text = file.read()
    except OSError:
        return complete(chip, {})
    try:
        given = json.loads(text[3:] if text[:3] == b"\xef\xbb\xbf" else text)
    except ValueError:
        given = None
    if not isinstance(given, dict):
        raise ValueError(PATH + " is not a JSON object")
    return complete(chip, given)


def complete(chip: str, given: dict) -> dict:
    """Every setting. Raises ValueError, naming the setting, if this chip cannot work so."""
    version = given.get("version", VERSION)
    if version != VERSION:
        newer = isinstance(version, int) and version > VERSION
        raise ValueError(
            "version %r %s" % (version, "needs a newer Stetho" if newer else "is not the number 1")
        )
    settings: dict = {"version": VERSION, "microphone": MICROPHONES[0], "mains_hz": 50}
    for name, pin in zip(_PINS, _DEFAULT_PINS[chip]):
        settings[name + "_pin"] = pin
    for name in given:
        if name not in settings:
            raise ValueError("%r is no setting; there are %s" % (name, ", ".join(sorted(settings))))
    settings.update(given)
    if settings["microphone"] not in MICROPHONES:
        raise ValueError("microphone must be one of " + ", ".join(MICROPHONES))
    if not isinstance(settings["mains_hz"], int) or settings["mains_hz"] not in (50, 60):
        raise ValueError("mains_hz must be the whole number 50 or 60, not %r" % (settings["mains_hz"],))
    _check_pins(chip, settings)
    _check_pairs(chip, settings)
    return settings


def _check_pins(chip: str, settings: dict) -> None:
    users = {}
    for part in _PINS:
        name = part + "_pin"
        pin = settings[name]
        if pin is None and name not in _REQUIRED:
            continue
        runs = (_ANALOGUE if part == "ecg" else _DIGITAL)[chip]
        if type(pin) is not int or not any(first <= pin <= last for first, last in runs):
            choices = ", ".join(
                str(first) if first == last else "%d-%d" % (first, last) for first, last in runs
            )
            raise ValueError("%s cannot be %r; on an %s choose from %s" % (name, pin, chip, choices))
        if pin in users:
            raise ValueError("%s and %s are both %d" % (users[pin], name, pin))
        users[pin] = name


def _check_pairs(chip: str, settings: dict) -> None:
    sda, scl = settings["sda_pin"], settings["scl_pin"]
    if (sda is None) != (scl is None):
        raise ValueError("sda_pin and scl_pin must both be set, or both be null")
    if chip != "RP2040":
        return
    if settings["ws_pin"] != settings["sck_pin"] + 1:
        raise ValueError("on an RP2040, ws_pin must be sck_pin + 1")
    if sda is not None and (sda % 4, scl % 4) not in ((0, 1), (2, 3)):
        raise ValueError("on an RP2040, sda_pin and scl_pin must be an I2C pair, such as 4 and 5 or 6 and 7")
