"""What every product lowers to, and what its names mean."""
