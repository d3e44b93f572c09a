"""Universal life. See Dickson, Hardy and Waters (3rd ed.), section 14.3."""
