"""The devices and hosts that `jaxpattern scene` shares its work over."""

import os
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import click

from jaxpattern.cli.cache import enable_compilation_cache

_LOOPBACK = ("localhost", "127.0.0.1", "[::1]")


def _check_address(_context: click.Context, _option: click.Parameter, address: str | None) -> str | None:
    if address is not None:
        host, _, port = address.rpartition(":")
        if not host or not port.isdecimal() or not 0 < int(port) < 65536:
            raise click.BadParameter(f"{address!r} is not HOST:PORT")
    return address


def device_options(command: Callable[..., Any]) -> Callable[..., Any]:
    options = [
        click.option(
            "--devices",
            type=click.IntRange(1, 1024),
            help="How many of this host's devices to use; a CPU is split into that many.  [default: all]",
        ),
        click.option(
            "--coordinator",
            metavar="HOST:PORT",
            callback=_check_address,
            help="Where process 0 listens. Run one command on every host, each with its own --process-id.",
        ),
        click.option("--processes", type=click.IntRange(min=1), help="How many processes share the work."),
        click.option("--process-id", type=click.IntRange(min=0), help="From 0. Only process 0 gives output."),
        click.option(
            "--timeout",
            type=click.IntRange(min=1),
            default=300,
            show_default=True,
            help="Seconds to wait for the other processes to start.",
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def check_cluster(coordinator: str | None, processes: int | None, process_id: int | None) -> None:
    if [coordinator, processes, process_id].count(None) not in (0, 3):
        raise click.UsageError("--coordinator, --processes and --process-id go together")
    if processes is not None and process_id is not None and process_id >= processes:
        raise click.UsageError(f"--process-id must be from 0 to {processes - 1}")


def start_devices(
    count: int | None, timeout: int, coordinator: str | None, processes: int | None, process_id: int | None
) -> list[Any] | None:
    """The devices to shard over, or None for one. It must run before JAX computes anything."""
    import jax

    if count is not None and count > 1:
        # Where JAX is running already, as in a notebook, its devices are settled.
        with suppress(RuntimeError):
            jax.config.update("jax_num_cpu_devices", count)
    if coordinator is None:
        enable_compilation_cache()
    else:
        # CPU processes that share a warm cache can hang.
        jax.config.update("jax_enable_compilation_cache", False)
        is_local = coordinator.rpartition(":")[0] in _LOOPBACK
        try:
            jax.distributed.initialize(
                coordinator,
                processes,
                process_id,
                cluster_detection_method="deactivate",
                initialization_timeout=timeout,
                coordinator_bind_address=coordinator if is_local else None,
            )
        except RuntimeError as error:
            raise click.ClickException(f"cannot join the processes at {coordinator}: {error}") from error
    if count is not None and count > jax.local_device_count():
        raise click.BadParameter(f"this host has only {jax.local_device_count()}", param_hint="--devices")
    devices = [
        device for process in range(jax.process_count()) for device in jax.local_devices(process)[:count]
    ]
    return devices if len(devices) > 1 else None


def require_same_work(scene: Any, options: Any) -> None:
    """Processes with different scenes would hang, or add up parts that do not belong together."""
    import jax
    import numpy as np
    from jax.experimental import multihost_utils

    if jax.process_count() == 1:
        return
    sizes = [group.count for group in scene.transmitters + scene.receivers]
    checksum = zlib.crc32(repr((sizes, scene.sampling, scene.method, options)).encode())
    for leaf in jax.tree.leaves(scene):
        # Through float32, as hosts may round a derived number's last digit differently.
        checksum = zlib.crc32(np.asarray(leaf).astype(np.complex64).tobytes(), checksum)
    if len(np.unique(multihost_utils.process_allgather(np.uint32(checksum)))) > 1:
        raise click.ClickException(
            "the processes were given different scenes or options: run one command on all"
        )


@contextmanager
def quiet_stdout() -> Iterator[None]:
    """Send what native libraries print to stderr: the collectives greet stdout, and would break the JSON."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)
