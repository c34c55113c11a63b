"""One distant earthquake's surface waves across a network."""
