"""From the settings of a study to its problems and its points."""
