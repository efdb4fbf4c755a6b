"""Long random runs behind `make soak`, and the shrinking of one that fails."""
