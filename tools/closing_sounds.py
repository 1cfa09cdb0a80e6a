"""Simulated valve closing sounds whose spectra are known exactly (Cloutier et al. 1987, section 2).

The paper's 15 sounds are in a companion paper. These are drawn to match what it says of them: F1 near
116 Hz, F2 on either side of it, and 28, 18 and 16 ms long when 2, 8 and 15% of the energy is cut off.
"""

from dataclasses import dataclass

import numpy as np

from stetho.recording import Samples

RATE_HZ = 2500.0
_RUNG_OUT_S = 0.3


@dataclass(frozen=True)
class ClosingSound:
    """A sum of decaying sinusoids that begins at time zero."""

    amplitudes: Samples
    decays_s: Samples
    frequencies_hz: Samples
    phases: Samples

    def at(self, time_s: Samples) -> Samples:
        since_s = np.maximum(time_s, 0)[:, None]
        waves = np.exp(-since_s / self.decays_s) * np.sin(
            2 * np.pi * self.frequencies_hz * since_s + self.phases
        )
        return np.where(time_s >= 0, waves @ self.amplitudes, 0.0)

    def power(self, frequencies_hz: Samples) -> Samples:
        """The paper's equation 2, with decay and frequency counted in samples."""
        z = np.exp(2j * np.pi * frequencies_hz / RATE_HZ)[:, None]
        radius, omega = np.exp(-1 / (self.decays_s * RATE_HZ)), 2 * np.pi * self.frequencies_hz / RATE_HZ
        above = z**2 * np.sin(self.phases) + radius * z * np.sin(omega - self.phases)
        below = z**2 - 2 * radius * z * np.cos(omega) + radius**2
        return np.abs((above / below) @ self.amplitudes) ** 2

    def truncated(self, lost_energy: float, rate_hz: float = RATE_HZ) -> Samples:
        """The samples up to where this share of the energy is still to come."""
        whole = self.at(np.arange(round(_RUNG_OUT_S * rate_hz)) / rate_hz)
        energy = np.cumsum(whole**2)
        return whole[: np.searchsorted(energy, (1 - lost_energy) * energy[-1]) + 1]


def draw_sound(random: np.random.Generator) -> ClosingSound:
    """A main mode, a second one below or above it, and one to three weaker ones higher up."""
    count = random.integers(3, 6)
    main_hz = np.clip(random.normal(116, 25), 70, 190)
    second_hz = main_hz * (random.uniform(0.4, 0.65) if random.random() < 0.5 else random.uniform(1.35, 1.8))
    higher_hz = max(main_hz, second_hz) + np.cumsum(random.uniform(45, 100, count - 2))
    weaker = random.uniform(0.08, 0.3, count - 2) * 0.6 ** np.arange(count - 2)
    amplitudes = np.array([1.0, random.uniform(0.3, 0.8), *weaker])
    decays_s = np.array([random.uniform(0.011, 0.019), *random.uniform(0.007, 0.018, count - 1)])
    frequencies_hz = np.array([main_hz, second_hz, *higher_hz])
    while True:
        # The chest is at rest until the valve shuts, so the main mode's phase cancels the others' start.
        others = random.uniform(-np.pi, np.pi, count - 1)
        start = amplitudes[1:] @ np.sin(others)
        if abs(start) < 1:
            return ClosingSound(amplitudes, decays_s, frequencies_hz, np.array([-np.arcsin(start), *others]))


def with_noise(samples: Samples, signal_to_noise_db: float, random: np.random.Generator) -> Samples:
    """Add white noise this far below the mean power of the samples."""
    level = np.sqrt(np.mean(samples**2)) * 10 ** (-signal_to_noise_db / 20)
    return samples + level * random.standard_normal(len(samples))
