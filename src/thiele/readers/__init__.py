"""Files and frames, as Arrow tables that remember where each row came from."""
