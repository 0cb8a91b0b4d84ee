"""From bytes to typed columns: encodings, CSV, JSON, workbooks, dates, durations and headers."""
