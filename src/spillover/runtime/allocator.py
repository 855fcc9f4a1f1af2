"""Two hints to glibc's allocator, about the large arrays that come and go."""

import ctypes
import sys
from contextlib import suppress

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_MANY_LINKS = 2_500_000  # with fewer, the libraries take most of the memory


def return_freed(links: int) -> None:
    """glibc keeps freed arrays of up to 32 MB, which would add a fifth to the peak of the next stage."""
    if links > _MANY_LINKS and sys.platform == "linux":
        with suppress(AttributeError):  # another C library
            ctypes.CDLL(None).malloc_trim(0)


def reuse_buffers() -> None:
    """Dask tells glibc to unmap every freed array at once, and fresh pages would slow each exchange."""
    if sys.platform == "linux":
        with suppress(AttributeError):
            for setting in ((_M_MMAP_THRESHOLD, 9 << 20), (_M_TRIM_THRESHOLD, 16 << 20)):
                ctypes.CDLL(None).mallopt(*setting)
