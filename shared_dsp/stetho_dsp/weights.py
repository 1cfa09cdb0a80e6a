WEIGHTS = b"\x80" * (42 * 4 * 54)
