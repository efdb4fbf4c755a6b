"""Rankings that exist only for a study. Each runs on the one scheduler, through its hooks."""
