"""What if the table is wrong, what margin is fair, and what offsets the risk? Import each part by name."""
