"""Playing agents on shared episodes, and the statistics, files and figures that result."""
