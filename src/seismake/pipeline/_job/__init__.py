"""One job: what its script works with, and how its outputs get into place."""
