"""The arithmetic of earlier releases, kept bit for bit. Nothing new belongs here."""
