"""Estimators, jobs and mitigation. The only place that runs a circuit."""
