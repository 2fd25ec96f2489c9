import gc

from hypothesis import settings

gc.set_threshold(50_000)  # as the command line does

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=150
)
settings.load_profile("seeded")
