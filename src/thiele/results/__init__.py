"""What users are given back, and the folders that it is written to."""
