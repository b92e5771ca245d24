"""Resumable grids of comparisons, on local cores or on Ray."""
