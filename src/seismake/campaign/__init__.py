"""The campaign file, the index of its records, and what each job reads."""
