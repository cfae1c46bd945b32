"""The limits of this process's control groups, as Docker, SLURM and systemd set them (versions 1 and 2)."""

import math
from collections.abc import Iterator
from pathlib import Path, PurePosixPath


def _words(path: Path) -> list[str]:
    try:
        return path.read_text(encoding="utf-8", errors="replace").split()
    except OSError:
        return []


def _groups(root: Path, controller: str) -> Iterator[Path]:
    """Our group and all above it, whose limits hold too. A container shows its own at the top."""
    for line in _words(root / "proc/self/cgroup"):
        controllers, _, group = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            own = PurePosixPath(group.lstrip("/"))
            yield from (root / "sys/fs/cgroup" / controllers / each for each in (own, *own.parents))


def _numbers(folder: Path, *names: str) -> list[int]:
    """None where there is no limit, which is written "max" or -1."""
    words = [word for name in names for word in _words(folder / name)]
    return list(map(int, words)) if all(map(str.isdigit, words)) else []


def cpus(root: Path = Path("/")) -> float:
    quotas = (
        _numbers(each, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us") for each in _groups(root, "cpu")
    )
    return min((pair[0] / pair[1] for pair in quotas if len(pair) == 2 and pair[1]), default=math.inf)


def free_memory(root: Path = Path("/")) -> float:
    """In bytes. Cached files count as used by a group, but are given up on demand."""
    free = math.inf
    for folder in _groups(root, "memory"):
        if limit := _numbers(folder, "memory.max", "memory.limit_in_bytes"):
            words = _words(folder / "memory.stat")
            figures = dict(zip(words[::2], words[1::2], strict=False))
            free = min(free, max(limit[0] - int(figures.get("anon") or figures.get("total_rss") or 0), 0))
    return free


def shortage(size: int) -> str | None:
    """Why `size` bytes cannot be had here, if they cannot."""
    if size < 1 << 28:
        return None
    import psutil

    free = int(min(psutil.virtual_memory().available, free_memory()))
    return f"needs {size >> 20:,} MB of memory and {free >> 20:,} MB is free" if size > free else None
