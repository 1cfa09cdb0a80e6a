import struct
import subprocess

import pytest

from stetho import StethoError
from stetho.device import images, ports
from stetho.device.ports import BoardPort


def uf2(family=0xE48BFF56, blocks=2):
    return (b"UF2\nWQ]\x9e" + struct.pack("<6I", 0x2000, 0x10000000, 256, 0, 2, family)).ljust(512) * blocks


def esp_image(chip, table_at):
    return (b"\xe9".ljust(12, b"\0") + bytes([chip, 0])).ljust(table_at, b"\xff") + b"\xaa\x50"


@pytest.fixture
def install(tmp_path, monkeypatch):
    monkeypatch.setattr(images.time, "sleep", lambda _: None)
    monkeypatch.setattr(ports, "list_boards", list)
    monkeypatch.setattr(ports, "bootloader_drives", list)

    def run(content, port=None):
        (tmp_path / "image").write_bytes(content)
        return images.install_image(tmp_path / "image", port)

    return run


def test_a_uf2_goes_to_the_drive_and_the_new_port_is_found(install, tmp_path, monkeypatch):
    written = tmp_path / "micropython.uf2"
    other, new = BoardPort("COM3", "ESP32-S3", None), BoardPort("COM4", "RP2040", None)
    monkeypatch.setattr(ports, "bootloader_drives", lambda: [tmp_path])
    monkeypatch.setattr(ports, "list_boards", lambda: [other, new] if written.exists() else [other])
    assert install(uf2()) == "COM4"
    assert written.read_bytes() == uf2()


@pytest.mark.parametrize(("chip", "name", "offset"), [(0, "esp32", 0x1000), (9, "esp32s3", 0)])
def test_a_bin_goes_to_its_chips_offset_without_an_erase(install, tmp_path, monkeypatch, chip, name, offset):
    commands = []
    monkeypatch.setattr(
        subprocess,
        "run",
        lambda command, **_: commands.append(command) or subprocess.CompletedProcess(command, 0),
    )
    (tmp_path / "port").touch()
    assert install(esp_image(chip, 0x8000 - offset), str(tmp_path / "port")) == str(tmp_path / "port")
    [command] = commands
    assert f"--chip {name} " in " ".join(command)
    assert command[-3:-1] == ["write_flash", hex(offset)]


def test_esptool_takes_the_arguments_and_its_complaint_is_passed_on(install, tmp_path):
    with pytest.raises(StethoError, match=r"(?s)esptool failed.*(Could not open|No such file|busy)"):
        install(esp_image(0, 0x7000), str(tmp_path / "no-port"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (uf2(family=0xE48BFF59), "not for an RP2040"),
        (uf2(blocks=1), "cut short"),
        (b"", "not a whole MicroPython image"),
        (b"<!DOCTYPE html><title>Not found</title>", "not a whole MicroPython image"),
        (esp_image(5, 0x8000), "not a whole MicroPython image"),
        (esp_image(0, 0x9000), "not a whole MicroPython image"),
    ],
    ids=["Pico 2", "cut", "empty", "web page", "ESP32-C3", "application alone"],
)
def test_a_wrong_image_is_refused_before_any_board_is_touched(install, content, message):
    with pytest.raises(StethoError, match=message):
        install(content)
