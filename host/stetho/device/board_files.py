"""The files on a board. littlefs commits each one whole when it is closed, or not at all."""

import base64

from stetho.device.repl import Repl

_CHUNK = 3072

_HELPERS = """
import binascii, os
def crc(path):
    try:
        with open(path, 'rb') as f:
            total = 0
            while piece := f.read(512):
                total = binascii.crc32(piece, total)
            return f.tell(), total
    except OSError:
        return None
def below(folder):
    found = []
    try:
        for entry in os.ilistdir(folder):
            path = folder + '/' + entry[0]
            found += below(path) if entry[1] == 0x4000 else [path]
    except OSError:
        pass
    return found
def create(path):
    end = path.find('/')
    while end > 0:
        try:
            os.mkdir(path[:end])
        except OSError:
            pass
        end = path.find('/', end + 1)
    return open('stetho.tmp', 'wb')
"""


class BoardFiles:
    def __init__(self, repl: Repl) -> None:
        self._repl = repl
        repl.run(_HELPERS)

    def fingerprints(self, paths: list[str]) -> dict[str, tuple[int, int] | None]:
        """The size and CRC-32 of each file as read back from flash; None for one that is missing."""
        return dict(zip(paths, self._repl.value(f"[crc(path) for path in {paths!r}]"), strict=True))

    def below(self, folder: str) -> list[str]:
        return self._repl.value(f"below({folder!r})")

    def read(self, path: str, most: int = 8192) -> bytes | None:
        if self.fingerprints([path])[path] is None:
            return None
        return self._repl.value(f"open({path!r}, 'rb').read({most})")

    def write(self, path: str, content: bytes) -> None:
        """Under another name first: a soft reset would close, and so commit, a file that is half written."""
        steps = [
            f"f.write(binascii.a2b_base64({base64.b64encode(content[start : start + _CHUNK])!r}))"
            for start in range(0, len(content), _CHUNK)
        ] or ["pass"]
        steps[0] = f"f = create({path!r})\n{steps[0]}"
        steps[-1] += f"\nf.close()\nos.rename('stetho.tmp', {path!r})"
        for step in steps:
            self._repl.run(step)

    def rename(self, path: str, new_path: str) -> None:
        self._repl.run(f"os.rename({path!r}, {new_path!r})")

    def remove(self, path: str) -> None:
        self._repl.run(f"os.remove({path!r})")
