"""Models of a rising proportion measured by surveys: mCPR, or any coverage indicator."""
