"""The `stetho` command. Each module imports heavy code inside its command, to keep `--help` quick."""
