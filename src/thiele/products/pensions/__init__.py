"""Benefits that a member earns by service, and their funding. See Dickson, Hardy and Waters, chapter 11."""
