"""Code that runs unchanged on a board and on the host. Private to Stetho."""
