"""Everything that turns figures into words, for the terminal, the report and the page."""
