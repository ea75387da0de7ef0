"""The workspace: one movable folder with ``btm.toml`` and all that runs produce."""
