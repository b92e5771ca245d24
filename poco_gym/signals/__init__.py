"""What the grid asks and who answers: recordings, fleets, rounds and forecasts."""
