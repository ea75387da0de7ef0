"""Find a source's files: a user's own, or an edition's."""
