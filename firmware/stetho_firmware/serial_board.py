"""What every real board has: a serial console and a clock."""

import binascii
import gc
import select
import sys
import time

import machine

from stetho_firmware.board import Board
from stetho_firmware.hook import Hook


class SerialBoard(Board):
    def __init__(self, name: str) -> None:
        self.name = name
        self.serial_number = binascii.hexlify(machine.unique_id()).decode()
        self._console_in = sys.stdin.buffer  # pyright: ignore[reportAttributeAccessIssue]
        self._console_out = sys.stdout.buffer  # pyright: ignore[reportAttributeAccessIssue]
        self._byte = bytearray(1)
        self._readable = select.poll()
        self._readable.register(sys.stdin, select.POLLIN)
        self._has_input()  # the first poll allocates

    def _has_input(self) -> bool:
        for _ in self._readable.ipoll(0):
            return True
        return False

    def receive(self, buffer: bytearray) -> int:
        count = 0
        # The console has no count of waiting bytes, and a longer read would wait for the rest.
        while count < len(buffer) and self._has_input() and self._console_in.readinto(self._byte):
            buffer[count] = self._byte[0]
            count += 1
        return count

    def send(self, buffer: bytearray, start: int, end: int) -> int:
        return self._console_out.write(buffer, start, end - start) or 0

    def milliseconds(self) -> int:
        return time.ticks_ms()

    def idle(self) -> None:
        time.sleep_ms(20)

    def free_heap(self) -> int:
        return gc.mem_free()


class MisconfiguredBoard(SerialBoard, Hook):
    """Touches no pin, since it cannot know what is on them, but can tell the host what is wrong."""

    def __init__(self, name: str, problem: str) -> None:
        super().__init__(name)
        self._problem = problem

    def start(self) -> None:
        raise ValueError("bad settings: " + self._problem)

    def stop(self) -> None:
        pass

    def answer(self, request: str) -> None:
        if request == "self-test":
            self.start()
