"""The manual, with the code that runs its examples and draws its pictures (`pictures.py`)."""
