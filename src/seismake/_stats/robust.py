"""What the analyses' robust statistics share."""

#: The standard deviation of a normal distribution over its median absolute deviation.
MAD_TO_SIGMA = 1.4826
