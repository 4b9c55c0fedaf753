"""Many solves, one answer: convergence, profiles and scans."""
