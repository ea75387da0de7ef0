"""What the text of one cell says: a name, a number or a date."""
