"""Encodings, gates, propagators and read-out circuits. Runs nothing."""
