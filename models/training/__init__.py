"""The pipeline behind the shipped network. `python -m models.training` runs all of it."""
