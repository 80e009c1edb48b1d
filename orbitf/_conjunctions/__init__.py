"""Close approaches: finding them, their probability of collision, and avoiding them."""
