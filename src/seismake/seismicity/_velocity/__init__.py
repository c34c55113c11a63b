"""A velocity model and station corrections from the picks, and what its errors do to the hypocentres."""
