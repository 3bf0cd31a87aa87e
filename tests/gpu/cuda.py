"""XLA's CUDA compiler, run for a card that need not be there, and what its program shows."""

import math
import re
from typing import NamedTuple

import jax
import numpy as np
from jax.experimental import topologies


class Card(NamedTuple):
    """NVIDIA's published figures, as far as the compiler asks for them."""

    capability: int
    multiprocessors: int
    float_units_each: int
    shared_kb_each: int
    cache_mb: int
    bandwidth_gb_s: int
    clock_ghz: float


CARDS = {"A100": Card(8, 108, 64, 164, 40, 2039, 1.41), "H100": Card(9, 132, 128, 228, 50, 3352, 1.98)}


class Loop(NamedTuple):
    """A loop of known length, and the size of the largest array that one of its steps computes."""

    steps: int
    numbers: int


class Program(NamedTuple):
    """``kernels`` counts each once, however often a loop launches it. ``scratch_mb`` omits the result."""

    kernels: int
    scratch_mb: float
    loops: list[Loop]


def compile_for(card: str, function, arguments) -> Program:
    topology = topologies.get_topology_desc(platform="cuda", target_config=_target(card), topology="1x1x1")
    sharding = jax.sharding.SingleDeviceSharding(topology.devices[0])

    def on_card(leaf):
        dtype = jax.dtypes.canonicalize_dtype(np.asarray(leaf).dtype)
        return jax.ShapeDtypeStruct(np.shape(leaf), dtype, sharding=sharding)

    compiled = jax.jit(function).lower(*jax.tree.map(on_card, arguments)).compile()
    text = compiled.as_text()
    kernels = len(re.findall(r" (?:fusion|custom-call|fft|sort)\(", text))
    return Program(kernels, compiled.memory_analysis().temp_size_in_bytes / 1e6, _loops(text))


def _target(name: str) -> str:
    card = CARDS[name]
    figures = {
        "core_count": card.multiprocessors,
        "fpus_per_core": card.float_units_each,
        "clock_rate_ghz": card.clock_ghz,
        "threads_per_warp": 32,
        "threads_per_block_limit": 1024,
        "threads_per_core_limit": 2048,
        "registers_per_block_limit": 1 << 16,
        "registers_per_core_limit": 1 << 16,
        "block_dim_limit_x": (1 << 31) - 1,
        "block_dim_limit_y": (1 << 16) - 1,
        "block_dim_limit_z": (1 << 16) - 1,
        "shared_memory_per_block": 48 << 10,
        "shared_memory_per_block_optin": (card.shared_kb_each - 1) << 10,
        "shared_memory_per_core": card.shared_kb_each << 10,
        "l2_cache_size": card.cache_mb << 20,
        "device_memory_size": 80 << 30,
        "memory_bandwidth": card.bandwidth_gb_s * 10**9,
        "cuda_compute_capability": f"{{ major: {card.capability} }}",
    }
    fields = " ".join(f"{key}: {value}" for key, value in figures.items())
    return f'gpu_device_info {{ {fields} }} platform_name: "CUDA" device_description_str: "NVIDIA {name}"'


def _loops(text: str) -> list[Loop]:
    bodies = dict(re.findall(r"^(?:ENTRY )?%(\S+) \([^\n]*\{\n(.*?)^\}", text, re.MULTILINE | re.DOTALL))
    # These only pass arrays on, or touch a small part of them.
    idle = {"parameter", "get-tuple-element", "bitcast", "fusion", "copy", "dynamic-update-slice", "scatter"}

    def largest(name: str) -> int:
        arrays = re.findall(r"= \w+\[([\d,]+)\]\S* ([\w-]+)\(", bodies[name])
        own = [math.prod(map(int, shape.split(","))) for shape, step in arrays if step not in idle]
        called = {other for other in re.findall(r"%([\w.-]+)", bodies[name]) if other in bodies}
        return max([1, *own, *map(largest, called - {name})])

    found = re.findall(r'body=%([\w.-]+).*"known_trip_count":\{"n":"(\d+)"', text)
    return [Loop(int(steps), largest(body)) for body, steps in found]
