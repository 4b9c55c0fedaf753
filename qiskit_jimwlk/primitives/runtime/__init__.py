"""Fitting circuits to a device, and sending them through IBM Runtime."""
