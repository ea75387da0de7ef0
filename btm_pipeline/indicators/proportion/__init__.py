"""Proportions measured by surveys, modern contraceptive prevalence among them."""
