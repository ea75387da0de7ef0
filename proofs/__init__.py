"""Long checks of the statistics, each run by its own make target."""
