"""Sizes beyond which input is refused before anything is allocated for it."""

from compiler.runtime import quotas
from instances.errors import InputError

LIMITS = {
    "jobs": 10_000,
    "orders": 10_000,
    "machines": 1_000,
    "resource types": 1_000,
    "operations": 1_000_000,
    "genes": 1_000_000,
    "operation-machine pairs": 100_000_000,
    "changeover times": 50_000_000,
    "breaks": 2_000_000,
    "bytes": 256 << 20,
    "runs": 1_000_000,
}
# Leaves the decoders room to add two times in a signed 64-bit integer.
LARGEST_OBJECTIVE = 2**62 - 1


def within(count: int, what: str, least: int = 1) -> int:
    """Return `count`, if that many of `what` are allowed."""
    if count < least:
        raise InputError(f"there must be at least {least} of the {what}, not {count}")
    if count > LIMITS[what]:
        raise InputError(f"{count:,} {what} is beyond the limit of {LIMITS[what]:,}")
    return count


def exact(bound: int) -> int:
    """Return `bound`, an upper bound on an objective, if integers hold it exactly."""
    if bound > LARGEST_OBJECTIVE:
        raise InputError("the times are so large that an objective could pass 2^62; use a coarser unit")
    return bound


def fits_memory(size: int, what: str) -> None:
    """Refuse `size` bytes if this machine, or this container, cannot hold them."""
    if cause := quotas.shortage(size):
        raise InputError(f"{what} {cause}; use a smaller one")
