"""Units as people write them, and quantities as people read them."""
