"""The methods whose numbers come from circuits."""
