"""MLflow runs, the registered model, and the choice of a champion."""
