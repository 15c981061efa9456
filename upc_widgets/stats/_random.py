"""Random numbers that depend only on a key, a draw's number and a position.

Nothing here has state, so neither threads nor chunks of draws can change a result. The generator is
SplitMix64 (Steele, Lea and Flood, 2014), with one stream per key and draw.
"""

import hashlib

import numpy as np

from upc_widgets._types import FloatArray, IntArray
from upc_widgets.stats._compile import inner_kernel, lean_kernel

_STEP = np.uint64(0x9E3779B97F4A7C15)


def make_key(*parts: object) -> int:
    """A 63-bit key from integers and strings, the same in every process."""
    digest = hashlib.blake2b(repr(parts).encode("utf-8", "backslashreplace"), digest_size=8).digest()
    return int.from_bytes(digest, "little") >> 1


@inner_kernel
def _mix(x: np.uint64) -> np.uint64:
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@inner_kernel
def stream_start(key: int, draw: int) -> np.uint64:
    return _mix(_mix(np.uint64(key)) + _mix(np.uint64(draw + 1) * _STEP))


@inner_kernel
def uniform_at(start: np.uint64, position: int) -> float:
    """A uniform strictly between 0 and 1."""
    bits = _mix(start + np.uint64(position + 1) * _STEP) >> np.uint64(12)
    return (np.int64(bits) + 0.5) * 2.0**-52


def uniforms(key: int, draws: IntArray, n: int) -> FloatArray:
    """`n` uniforms for each of the numbered draws."""
    out = np.empty((draws.size, n))
    _write_uniforms(key, draws, out)
    return out


@lean_kernel
def _write_uniforms(key: int, draws: IntArray, out: FloatArray) -> None:
    for t in range(draws.size):
        start = stream_start(key, draws[t])
        for i in range(out.shape[1]):
            out[t, i] = uniform_at(start, i)
