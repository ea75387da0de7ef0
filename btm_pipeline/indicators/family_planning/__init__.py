"""Contraceptive use, unmet need and demand satisfied, for married, unmarried and all women."""
