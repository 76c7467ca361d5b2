"""What is asked: a problem's size, its configuration, its inputs, and a checked batch of them."""
