"""Memory: refusing a network that would not fit before any is taken, and hints to the allocator."""

import ctypes
import os
import sys
import time
from collections.abc import Iterator
from contextlib import suppress

import psutil

from spillover.model.errors import TooLargeError
from spillover.model.network import Network, NetworkOrSummary
from spillover.runtime import cgroups
from spillover.runtime.threads import Threads

# The peak of a whole `spillover plan`: for an undirected network, and what other cases add for each link.
BASE_BYTES, BYTES_PER_BUYER, BYTES_PER_LINK = 260_000_000, 200, 52
_DIRECTED = 55
_CONCAVE, _LEAVING_OUT = 55, 12  # for each direction of a link

_MAX_BUYERS, _MAX_LINKS = 2**30, 2**30 - 1  # both directions of every link must fit 32-bit indices
_CURE = "Spread it over several machines with `cluster`, or use a part of it or a larger machine."
# The address space that the libraries take once Polars has started its threads, each with a heap of its own.
_MAPPED, _MAPPED_PER_THREAD = 1_150_000_000, 270_000_000
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_HUGE_PAGES_FROM = 4 << 20  # bytes; NumPy asks for huge pages for larger arrays, which are quick to map
_TENDING_SECONDS, _tended = 0.5, 0.0
_MANY_LINKS = 2_500_000  # with fewer, the libraries take most of the memory


def check_fits(
    name: str,
    *,
    links: int = 0,
    buyers: int = 0,
    held: int = 0,
    per_link: int = BYTES_PER_LINK,
    cure: str = _CURE,
) -> None:
    """Refuse a network of this size if need be. `held` is memory in use that will be free for planning."""
    growth = links * per_link + buyers * BYTES_PER_BUYER
    if growth < BASE_BYTES // 10:
        return
    size = " and ".join(
        f"{count:,} {noun}" for count, noun in ((buyers, "buyers"), (links, "links")) if count
    )
    free = available_bytes() + held
    if BASE_BYTES + growth > free:
        if any(left + held < BASE_BYTES + growth for left in _left_under_ulimit()):
            cure = "A ulimit on memory is the cause. Raise it, or use fewer `threads`."
        raise TooLargeError(
            f"{name} is too large for this machine: planning about {size} needs about "
            f"{(BASE_BYTES + growth) / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB are available. "
            + cure
        )
    if buyers > _MAX_BUYERS or links > _MAX_LINKS:
        raise TooLargeError(f"{name} has about {size}; one machine takes a billion of each. {cure}")


def bytes_per_link(network: NetworkOrSummary) -> int:
    market, directions = network.market, 1 if network.directed else 2
    more = _CONCAVE * market.is_concave + _LEAVING_OUT * bool(market.leaves_out)
    return BYTES_PER_LINK + _DIRECTED * network.directed + directions * more


def check_market_fits(name: str, network: Network) -> None:
    held = 12 * network.influence.nnz + 80 * network.buyers + BASE_BYTES // 2
    check_fits(name, links=network.links, buyers=network.buyers, held=held, per_link=bytes_per_link(network))


def check_rows_fit(name: str, rows: int) -> None:
    """The same before the rows are read, when each link may yet turn out to be listed both ways."""
    check_fits(name, links=rows // 2)


def available_bytes() -> int:
    return max(0, min([psutil.virtual_memory().available, *cgroups.memory_left(), *_left_under_ulimit()]))


def _left_under_ulimit() -> Iterator[int]:
    """`ulimit -v` limits the address space, and `ulimit -d` its writable part."""
    if not psutil.LINUX:  # other systems do not enforce them
        return
    import resource

    for kind, figure in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            threads = (
                int(text) if (text := os.getenv("POLARS_MAX_THREADS", "")).isdecimal() else Threads().count
            )
            soon = _MAPPED + _MAPPED_PER_THREAD * threads if figure == "vms" else 0
            yield limit - max(getattr(psutil.Process().memory_info(), figure), soon)


def return_freed(links: int) -> None:
    """glibc keeps freed arrays of up to 32 MB, which would add a fifth to the peak of the next stage."""
    if links > _MANY_LINKS and sys.platform == "linux":
        with suppress(AttributeError):  # another C library
            ctypes.CDLL(None).malloc_trim(0)


def tend_heap() -> None:
    """For a Dask worker, which spills by what the process holds, and has each freed array unmapped at once.

    Fresh pages would slow every task. So small arrays are reused, and given back only now and then.
    """
    global _tended
    if sys.platform == "linux" and time.monotonic() - _tended > _TENDING_SECONDS:
        _tended = time.monotonic()
        with suppress(AttributeError):
            library = ctypes.CDLL(None)
            library.mallopt(_M_MMAP_THRESHOLD, _HUGE_PAGES_FROM)
            library.mallopt(_M_TRIM_THRESHOLD, 2 * _HUGE_PAGES_FROM)
            library.malloc_trim(0)
