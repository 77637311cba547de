"""Track targets while locating uncertain anchors, after Lu, Koivisto, Talvitie and others."""
