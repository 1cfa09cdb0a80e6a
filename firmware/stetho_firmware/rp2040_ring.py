"""A DMA channel that fills a ring from a peripheral for ever, with no help from the processor."""

# The stubs lack the attributes of rp2.DMA.
# pyright: reportAttributeAccessIssue=false

from array import array

import rp2
import uctypes

# The channel counts down from this, and then a second one starts it again. It fits a small integer.
PERIOD = 1 << 24


class Ring:
    """`items` holds the last `length` values, a power of two. `typecode` is 'i' or 'h'."""

    def __init__(self, typecode: str, length: int, register: int, request: int) -> None:
        self._width = 4 if typecode == "i" else 2
        self._size = length * self._width
        self._register = register
        self._request = request
        # The hardware wraps an address by masking it, so the ring must lie on a multiple of its size.
        self._storage = array(typecode, range(2 * length))
        first = -uctypes.addressof(self._storage) % self._size // self._width
        self.items = memoryview(self._storage)[first : first + length]
        self._scratch = bytearray(4)
        self._mover = rp2.DMA()
        self._restarter = rp2.DMA()

    def start(self) -> None:
        mover, restarter = self._mover, self._restarter
        control = restarter.pack_ctrl(inc_read=False, inc_write=False, chain_to=mover.channel)
        restarter.config(read=self._scratch, write=self._scratch, count=1, ctrl=control)
        control = mover.pack_ctrl(
            size=self._width // 2,
            inc_read=False,
            treq_sel=self._request,
            ring_sel=True,
            ring_size=len(bin(self._size)) - 3,
            chain_to=restarter.channel,
        )
        mover.config(read=self._register, write=self.items, count=PERIOD, ctrl=control, trigger=True)

    def stop(self) -> None:
        # Unchained first, or aborting one channel could start the other.
        for channel in (self._restarter, self._mover):
            channel.ctrl = channel.pack_ctrl(enable=False)
        for channel in (self._restarter, self._mover):
            channel.active(False)

    def written(self) -> int:
        """Values since start, modulo PERIOD."""
        return -self._mover.count & (PERIOD - 1)
