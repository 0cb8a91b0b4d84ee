"""The service: HTTP routes, background jobs, and the processes that run them."""
