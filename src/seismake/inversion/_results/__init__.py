"""From the chains to the ensemble, and the numbers that follow from it."""
