"""How much memory is free, so that a problem too large is refused before it is allocated."""

from pathlib import Path

#: Requests below this size are granted without asking the system.
_NEGLIGIBLE = 1 << 26


class TooLarge(ValueError, MemoryError):
    """The request does not fit in memory."""


def available() -> int:
    """Bytes that this process can still take, within its container's limit if it has one."""
    import psutil

    free = int(psutil.virtual_memory().available)
    try:
        limit = int(Path("/sys/fs/cgroup/memory.max").read_text())
    except (OSError, ValueError):  # no container, or no limit
        return free
    return min(free, limit - int(psutil.Process().memory_info().rss))


def fits(size: float) -> bool:
    """Whether ``size`` more bytes fit, with a fifth of the free memory left over."""
    return size < _NEGLIGIBLE or size < 0.8 * available()


def require(size: float, what: str, remedy: str) -> None:
    """Raise `TooLarge` unless ``size`` more bytes fit."""
    if not fits(size):
        raise TooLarge(
            f"{what} needs about {size / 2**30:.3g} GiB of memory and {available() / 2**30:.3g} GiB "
            f"is free: {remedy}"
        )
