"""One stop for each pair, placed for the least weighted sum of the distances between them."""
