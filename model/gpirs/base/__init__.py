"""What every other package leans on: errors, limits, safe writing, caches and compilation."""
