"""File names made from what people type, in any script."""

import re
import unicodedata

_LONGEST_BYTES = 100
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def file_name(text: str) -> str:
    """The letters and digits of the text as a name that Linux, macOS and Windows all accept."""
    kept = (
        c if unicodedata.category(c)[0] in "LMN" or c in "_." else "-"
        for c in unicodedata.normalize("NFC", text)
    )
    name = re.sub("-+", "-", "".join(kept)).encode()[:_LONGEST_BYTES].decode(errors="ignore").strip("-.")
    return f"_{name}" if _WINDOWS_DEVICE.match(name) else name or "unnamed"
