"""From precoders to the air: applied to symbols here, or sent to a radio that applies them."""
