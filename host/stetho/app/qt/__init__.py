"""The window. It shows the state of `stetho.app` and passes on what the examiner does."""
