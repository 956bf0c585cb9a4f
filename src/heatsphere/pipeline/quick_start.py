"""A job's script imports this first. Large libraries make many objects and no garbage, so collecting it can wait."""

import gc

gc.set_threshold(50_000)
