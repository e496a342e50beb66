"""Standardised samples, drawn once and shared by every budget that asks for the same ones.

A block depends only on the seed, the input's name and its shape. So neither the order of the inputs
nor what was evaluated before can change a result: the cache saves time and does nothing else.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, stdtrit

from budgets.gum.inputs import Input

BLOCK = 32_768  # trials; a few such arrays fit the processor's cache
CACHE_BYTES = 192 * 2**20

Array = NDArray[np.floating]


class Stream(NamedTuple):
    """Samples z such that the input is value + u·z."""

    seed: int
    name: str
    shape: str
    parameter: float = 0.0  # degrees of freedom of t; beta of a trapezoid
    mix: tuple[tuple[str, float], ...] = ()


def stream_of(entry: Input, seed: int, mix: tuple[tuple[str, float], ...]) -> Stream:
    if entry.is_student:
        return Stream(seed, entry.name, "t", float(entry.dof or 0), mix)
    beta = 1.0 if entry.distribution == "rectangular" else float(entry.beta or 0)
    if entry.distribution in ("normal", "u-shaped"):
        return Stream(seed, entry.name, entry.distribution, 0.0, mix)
    return Stream(seed, entry.name, "trapezoidal", beta, mix)


@lru_cache(maxsize=CACHE_BYTES // (4 * BLOCK))
def block(stream: Stream, index: int) -> Array:
    samples = (_correlated if stream.mix else _independent)(stream, index).astype(np.float32)
    samples.flags.writeable = False
    return samples


def _independent(stream: Stream, index: int) -> Array:
    key = (index, *stream.name.encode())
    generator = np.random.Generator(np.random.PCG64(np.random.SeedSequence(stream.seed, spawn_key=key)))
    if stream.shape == "normal":
        return generator.standard_normal(BLOCK)
    if stream.shape == "t":
        return generator.standard_t(stream.parameter, BLOCK)
    return _bounded(stream, generator.uniform(-1, 1, BLOCK))


def _correlated(stream: Stream, index: int) -> Array:
    """A Gaussian copula: correlated normal variables, each taken to the same quantile of its own shape."""
    normal = np.zeros(BLOCK)
    for name, weight in stream.mix:
        normal += np.float64(weight) * block(Stream(stream.seed, name, "normal"), index)
    if stream.shape == "normal":
        return normal
    if stream.shape == "t":
        return normal * np.exp(np.interp(normal * normal, *_student_table(stream.parameter)))
    return _bounded(stream, 2 * ndtr(normal) - 1)


def _bounded(stream: Stream, level: Array) -> Array:
    """The quantile at probability (level + 1)/2 of a shape with variance 1."""
    if stream.shape == "u-shaped":
        return math.sqrt(2) * np.sin(math.pi / 2 * level)
    beta = stream.parameter
    half_width = math.sqrt(6 / (1 + beta**2))
    if beta == 1:
        return half_width * level
    size = np.abs(level)
    on_top = size * (1 + beta) / 2
    on_slope = 1 - np.sqrt((1 - size) * (1 - beta**2))
    return half_width * np.copysign(np.where(on_top <= beta, on_top, on_slope), level)


@lru_cache(maxsize=256)
def _student_table(dof: float) -> tuple[Array, Array]:
    """log(t/z) against z² is nearly straight. Interpolating it spares a slow inversion for each trial."""
    z = np.linspace(0.001, 8, 1000)
    return z * z, np.log(-stdtrit(dof, ndtr(-z)) / z)
