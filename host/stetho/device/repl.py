"""Runs Python on a board, through mpremote's raw REPL."""

import ast
import io
import struct
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any

from stetho.device.connection import open_serial
from stetho.device.ports import explain_open_error
from stetho.errors import StethoError, require

_ATTEMPTS = 3  # opening the port may reset an ESP32, which is deaf while it boots
_PATIENCE_S = 60


class NoMicroPython(StethoError):
    """Nothing on the port answers as MicroPython does."""


class Repl:
    """Inside a `with`, the board's own program is stopped; it is started again afterwards."""

    def __init__(self, port: str) -> None:
        self.port = port
        self._errors = (require("mpremote.transport", "boards").TransportError, OSError, struct.error)
        try:
            open_serial(port).close()  # mpremote would hide why it cannot
        except (OSError, ValueError) as error:
            raise StethoError(explain_open_error(port, error)) from error
        with self._talking():
            self._transport = require("mpremote.transport_serial", "boards").SerialTransport(port)
        # mpremote would wait for ever on a board that has stopped answering.
        self._transport.serial.timeout = 2
        self._transport.serial.write_timeout = _PATIENCE_S

    def __enter__(self) -> "Repl":
        for _ in range(_ATTEMPTS):
            with suppress(StethoError), self._talking():
                self._transport.serial.write(b"\x03")  # one more, to leave a transfer that was cut short
                self._transport.enter_raw_repl(timeout_overall=5)
                self._transport.serial.timeout = _PATIENCE_S
                return self
        self._transport.serial.close()
        raise NoMicroPython(f"MicroPython does not answer on {self.port}.")

    def __exit__(self, *_: object) -> None:
        with suppress(*self._errors):
            self._transport.exit_raw_repl()
            self._transport.serial.write(b"\x04")
            self._transport.read_until(1, b"soft reboot", timeout=2)
        with suppress(*self._errors):
            self._transport.close()
        self._transport.serial.close()

    @contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            with redirect_stdout(io.StringIO()):  # where mpremote prints what it did not expect
                yield
        except self._errors as error:
            raise StethoError(
                f"Lost the board on {self.port} ({error}). Check the cable and run the command again."
            ) from error

    def run(self, code: str) -> str:
        """What the code printed."""
        with self._talking():
            output, traceback = self._transport.exec_raw(code, timeout=_PATIENCE_S)
        if traceback:
            cause = traceback.decode(errors="replace").strip().rpartition("\n")[2]
            full = cause in ("OSError: 28", "OSError: [Errno 28] ENOSPC")
            raise StethoError("The board's flash is full." if full else f"The board reported {cause}")
        return output.decode()

    def value(self, expression: str) -> Any:
        return ast.literal_eval(self.run(f"print(repr(({expression})))").strip())
