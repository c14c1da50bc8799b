"""Private: one file a device, with its parameter table and its equations."""
