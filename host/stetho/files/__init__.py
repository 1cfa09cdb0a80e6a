"""Files in and out: the only place where formats are known."""
