"""The prior, the likelihood and the Markov chains."""
