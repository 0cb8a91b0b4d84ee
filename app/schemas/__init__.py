"""The shapes of requests, answers and errors. Their descriptions are the API reference."""
