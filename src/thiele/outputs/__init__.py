"""What is reported: the declared lines and measures, and the totals and tables made of them."""
