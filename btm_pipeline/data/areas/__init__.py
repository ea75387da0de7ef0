"""From names and codes to areas and their regions."""
