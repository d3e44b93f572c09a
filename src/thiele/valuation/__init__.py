"""Present values on a basis, and the reserves made of them."""
