"""From a folder of records to a first campaign file."""
