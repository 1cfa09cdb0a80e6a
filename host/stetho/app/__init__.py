"""The guided examination, and the window. Only the modules under `qt` import Qt."""
