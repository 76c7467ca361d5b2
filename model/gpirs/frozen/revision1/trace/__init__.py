"""The small language that the algorithm is written in, and the flat program that it becomes."""
