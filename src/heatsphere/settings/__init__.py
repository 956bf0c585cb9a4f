"""Typed, frozen settings. Each stage is handed its own, which are also its rerun stamp."""
