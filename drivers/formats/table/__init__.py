"""How any text table is read: bytes to text, to cells, to a header and rows."""
