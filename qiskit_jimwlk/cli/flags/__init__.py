"""Reading the command line. Nothing here imports NumPy, so help and mistakes answer at once."""
