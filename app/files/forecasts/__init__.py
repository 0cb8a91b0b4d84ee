"""From a table to periods."""
