"""What searches and roundings share: the assignment step, starts, descent and repair."""
