"""Every case compiles for an A100 and an H100. `-s` prints the table in docs/explanation/performance.md.

Without a card, set JAX_PLATFORMS=cpu, or the plugin looks for the CUDA runtime and refuses to load.
"""

import os
from importlib.util import find_spec

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import tests.gpu.fit_cases  # noqa: F401
from tests.gpu.cases import CASES
from tests.gpu.cuda import CARDS, Loop, compile_for

pytestmark = pytest.mark.thorough

# A kernel takes microseconds to launch, so a loop must be short or give each step this many numbers.
MOST_STEPS, FEWEST_NUMBERS = 128, 1 << 20


@pytest.fixture(scope="module", autouse=True)
def as_on_a_gpu():
    """Block sizes follow the default backend, which is the CPU where there is no card."""
    if not any(find_spec(f"jax_cuda{version}_plugin") for version in (12, 13)):
        (pytest.fail if os.environ.get("JAXPATTERN_TEST_CUDA") else pytest.skip)("JAX has no CUDA plugin")
    jax.clear_caches()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(jax, "default_backend", lambda: "gpu")
        yield
    jax.clear_caches()


def idle_loops(program):
    return [loop for loop in program.loops if loop.steps > MOST_STEPS and loop.numbers < FEWEST_NUMBERS]


@pytest.mark.parametrize("name", CASES)
def test_it_compiles_in_bounded_memory_with_no_long_idle_loop(name):
    with jax.enable_x64(CASES[name].is_double):
        # Made once, the function is traced once for both cards.
        made = CASES[name].make()
        programs = {card: compile_for(card, *made) for card in CARDS}
    for card, program in programs.items():
        longest = max((loop.steps for loop in program.loops), default=0)
        print(f"\n| {name} | {card} | {program.kernels} | {longest} | {program.scratch_mb:.0f} |")
        assert program.kernels > 0, card
        assert program.scratch_mb < CASES[name].most_mb, card
        assert idle_loops(program) == [], card


def test_a_long_idle_loop_is_found():
    def row_by_row(table):
        return jax.lax.scan(lambda last, row: (jnp.sin(last + row),) * 2, table[0], table)[1]

    assert idle_loops(compile_for("A100", row_by_row, (np.ones((4096, 500)),))) == [Loop(4096, 500)]
