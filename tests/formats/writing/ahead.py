"""`kaunter`, with a wall clock that is a century ahead.

To whoever opens the folder later, the clock has stepped back. So the market's time stands where it
was left, however long ago that was, until an operator moves it.
"""

import pkgutil
import time

from tests.formats.command import PROJECT

if __name__ == "__main__":
    real_ns = time.time_ns
    time.time_ns = lambda: real_ns() + 36_525 * 86_400 * 10**9
    pkgutil.resolve_name(PROJECT["project"]["scripts"]["kaunter"])()
