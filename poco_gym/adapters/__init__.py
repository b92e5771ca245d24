"""Bridges from the environments to other libraries."""
