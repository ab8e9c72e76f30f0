"""From bytes to a Table: formats, encodings and the place of the header."""
