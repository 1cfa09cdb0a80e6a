"""The device's clocks. Time is counted in ticks: one ECG sample, 2 ms."""

TICK_RATE_HZ = 500
MICROPHONE_RATE_HZ = 16000
WORDS_PER_TICK = 32

STREAM_RATES_HZ = (4000, 8000)

# The detector decides every 10 ticks, so a block of that length adds no delay to its events.
BLOCK_TICKS = 10
