"""What a design costs in time and area, and the smallest one for a given rate."""
