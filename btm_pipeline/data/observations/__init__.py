"""From rows with roles to values that an indicator's rules can take."""
