"""From records to picks and amplitudes."""
