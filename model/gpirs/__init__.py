"""Rate-splitting MIMO precoders by generalized power iteration (GPI-RS)."""
