"""Boards, the serial link and the simulator."""
