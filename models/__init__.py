"""The network: its features, inference, and the pipeline that trains it."""
