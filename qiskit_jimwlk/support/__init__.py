"""Checks, memory limits, files and progress bars. Knows no physics."""
