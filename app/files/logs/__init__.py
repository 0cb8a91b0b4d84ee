"""From a table to jobs. `formats/` has a file for each known system."""
