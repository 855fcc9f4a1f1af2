import signal

from hypothesis import HealthCheck, settings

# A background job inherits an ignored SIGINT, which the tests of Ctrl-C would then never receive.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Seeded, and without deadlines: the first example of a test may have to compile a kernel.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")
