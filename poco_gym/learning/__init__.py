"""Training policies, and storing them as agents."""
