"""Find the down-tilts and powers that just protect the radars of scene.toml, at least cost to the network.

Run it from anywhere: python examples/scene_mitigation.py
"""

from pathlib import Path

import jax
import jax.numpy as jnp
import optax

from jaxpattern import scene

STEPS = 300
MOST_TILT_DEG, MOST_CUT_DB = 6.0, 30.0
# The operator minds one more degree of down-tilt as much as this many dB of power.
DB_PER_DEGREE = 1.5
# The peak of I/N is smoothed over this many dB, so that every peak near the top gets a gradient.
SOFTNESS_DB = 0.2

Plan = dict[str, jax.Array]


def apply(study: scene.Scene, plan: Plan) -> scene.Scene:
    """The scene with its first group of transmitters turned down and tilted down."""
    stations, *others = study.transmitters
    changed = stations.replace(
        power_dbm=stations.power_dbm - plan["cut_db"], elevation_deg=stations.elevation_deg - plan["tilt_deg"]
    )
    return study.replace(transmitters=[changed, *others])


def excess_db(study: scene.Scene) -> jax.Array:
    """I/N over each receiver's criterion, as [instants, receivers]."""
    thresholds = jnp.concatenate([jnp.broadcast_to(one.threshold_db, len(one)) for one in study.receivers])
    return scene.aggregate(study) - thresholds


def cost(plan: Plan) -> jax.Array:
    return jnp.mean(plan["cut_db"] + DB_PER_DEGREE * plan["tilt_deg"])


def mitigate(study: scene.Scene, steps: int = STEPS) -> Plan:
    def penalised(plan: Plan) -> jax.Array:
        peak = SOFTNESS_DB * jax.nn.logsumexp(excess_db(apply(study, plan)) / SOFTNESS_DB)
        return cost(plan) + 2 * jax.nn.relu(peak)

    optimizer = optax.adam(optax.cosine_decay_schedule(60 / steps, steps))
    limits = {"cut_db": MOST_CUT_DB, "tilt_deg": MOST_TILT_DEG}

    def allowed(plan: Plan) -> Plan:
        return {key: jnp.clip(value, 0, limits[key]) for key, value in plan.items()}

    @jax.jit
    def step(plan: Plan, state: optax.OptState) -> tuple[Plan, optax.OptState]:
        updates, state = optimizer.update(jax.grad(penalised)(plan), state)
        return allowed(optax.apply_updates(plan, updates)), state

    plan = {key: jnp.zeros(len(study.transmitters[0])) for key in limits}
    state = optimizer.init(plan)
    for _ in range(steps):
        plan, state = step(plan, state)

    # The smoothed peak lies above the true one, so scale the plan until the true one meets the criterion.
    low, high = 0.0, 2.0
    for _ in range(16):
        middle = (low + high) / 2
        is_met = excess_db(apply(study, allowed(optax.tree.scale(middle, plan)))).max() <= 0
        low, high = (low, middle) if is_met else (middle, high)
    return allowed(optax.tree.scale(high, plan))


def main() -> None:
    study = scene.load(Path(__file__).with_name("scene.toml"))
    plan = mitigate(study)
    print(f"{'station':16}{'power cut, dB':>14}{'more tilt, deg':>16}")
    for name, cut, tilt in zip(study.transmitters[0].names, plan["cut_db"], plan["tilt_deg"], strict=True):
        if cut > 0.05 or tilt > 0.05:
            print(f"{name:16}{cut:14.1f}{tilt:16.1f}")
    before, after = (excess_db(one).max() for one in (study, apply(study, plan)))
    print(f"Peak I/N over the criterion: {before:.2f} dB before, {after:.2f} dB after.")
    print(
        f"The plan costs {cost(plan):.1f} dB per station; one cut for all would cost {before:.1f} dB or more."
    )


if __name__ == "__main__":
    main()
