"""Private: cards to flat tables, one for each kind of device."""
