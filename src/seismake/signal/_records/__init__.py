"""Records, their responses, and how they get onto one time grid."""
