"""From a job log to a decision. `advise.py` has the steps, and docs/model.md the method."""
