"""Gates and state preparation that every circuit shares."""
