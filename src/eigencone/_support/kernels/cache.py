"""Numba's cache of compiled kernels, made optional: it saves time, so its failure must cost nothing else."""

from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache


class OptionalCache(FunctionCache):  # type: ignore[misc]
    """After a failure it empties its index, which may name a damaged or outdated file."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # unpickling a damaged file can raise anything
            self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            super().save_overload(*arguments)
        except Exception:  # saving reads the index too
            self.flush()

    def flush(self) -> None:
        with suppress(OSError):
            super().flush()
