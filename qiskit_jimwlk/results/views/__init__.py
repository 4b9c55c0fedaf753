"""A result for people and for other libraries: tables, labelled arrays and plots."""
