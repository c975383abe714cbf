"""The blink codes of UVDAR's LEDs, and how a camera reads them.

All LEDs of a robot repeat one binary code, and robots are not synchronised. The camera keeps the
last bits of each spot, and reports a code only if they equal one of its cyclic shifts. This is the
default of ``ctu-mrs/uvdar_core``, whose sets of codes follow the same rules as ours.

A sequence of bits is an integer here, with the newest bit in the lowest place.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from rbl_sim.config.random_streams import reseeded
from rbl_sim.messages import UNREAD_CODE, Ints
from rbl_sim.sensing.noise.random_streams import subkey

# The rules of uvdar_core's set "TBS-L14-P0.5-HD3-NO3-NZ3". A code is also lit half of the time.
MIN_HAMMING_DISTANCE = 3  # bits between any cyclic shifts of two codes
MAX_RUN = 3  # equal bits in a row


class BlinkParams(NamedTuple):
    """``UvdarSettings`` explains them."""

    code_length: int  # bits
    blink_rate: float  # Hz
    bit_error_probability: float


def _shifted(words: Ints, shifts: Ints, length: int) -> Ints:
    return ((words << shifts) | (words >> (length - shifts))) & (2**length - 1)


def _bit_counts(length: int) -> Ints:
    """The number of ones in each integer of ``length`` bits."""
    return (np.arange(2**length)[:, None] >> np.arange(length) & 1).sum(axis=1)


@cache
def code_set(length: int) -> Ints:
    """Every cyclic shift (codes, length) of each code, by a greedy search in numerical order."""
    ones, run = _bit_counts(length), 2 ** (MAX_RUN + 1) - 1
    words = _shifted(np.arange(2**length)[:, None], np.arange(length), length)
    has_long_run = np.isin(words & run, (0, run)).any(axis=1)
    words, codes = words[~has_long_run & (2 * ones >= length)], []
    while len(words):
        codes.append(words[0])
        words = words[ones[words ^ words[0, 0]].min(axis=1) >= MIN_HAMMING_DISTANCE]
    return np.array(codes)


class CodeReader:
    """What one camera has seen of each LED's blinking.

    The visibility of an LED in a frame holds for all bits since the frame before. In the first
    frame it holds for a whole code, because the camera was switched on before the run.
    """

    def __init__(self, params: BlinkParams, key: int, robots: Ints) -> None:
        """``robots`` gives, for each LED, its robot's number among the robots with LEDs."""
        self._params, self._key, self._robots = params, key, robots
        self._codes = code_set(params.code_length)
        self._decoded = np.full(2**params.code_length, UNREAD_CODE)
        self._decoded[self._codes] = np.arange(len(self._codes))[:, None]
        self._phases = np.array([subkey(key, robot) % params.code_length for robot in robots], int)
        self._histories = np.zeros(len(robots), np.int64)
        self._last_bit: int | None = None

    def reseed(self, seed: int) -> None:
        (self._key,) = reseeded([self._key], seed)

    def read(self, time: float, leds: Ints, spots: Ints) -> Ints:
        """The code of each spot at ``time`` (s). The visible ``leds`` form these ``spots``."""
        length, bit = self._params.code_length, math.floor(time * self._params.blink_rate + 1e-9)
        elapsed = length if self._last_bit is None else min(abs(bit - self._last_bit), length)
        self._last_bit, count = bit, spots.max(initial=-1) + 1

        # A spot is lit whenever one of its LEDs is, and noise inverts some of its bits.
        codes = self._robots[leds] % len(self._codes)
        signals = np.zeros(count, np.int64)
        np.bitwise_or.at(signals, spots, self._codes[codes, (bit + self._phases[leds]) % length])
        random = np.random.default_rng([self._key, bit % 2**63])
        errors = random.random((count, length)) < self._params.bit_error_probability
        signals ^= errors @ 2 ** np.arange(length)

        # A hidden LED gives zeros. A merged spot continues the history of its first LED.
        self._histories = (self._histories << elapsed) & (2**length - 1)
        self._histories[leds] |= signals[spots] & (2**elapsed - 1)
        return self._decoded[self._histories[leds[np.unique(spots, return_index=True)[1]]]]
