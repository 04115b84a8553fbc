"""Starts the backends and our own programs on loopback, and reads from them."""
