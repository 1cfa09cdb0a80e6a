"""The MicroPython firmware. Private to Stetho."""
