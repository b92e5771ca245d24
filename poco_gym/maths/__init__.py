"""Losses, minimisers, plans and regret bounds. Imports nothing else of the project but its basics."""
