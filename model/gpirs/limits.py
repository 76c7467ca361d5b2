"""The largest inputs that gpirs takes, and the range in which its answers are accurate."""

MAX_ANTENNAS = 128
MAX_USERS = 64
MAX_ITERATIONS = 1000

# For a file on disk, and for each array in it once unpacked to double precision.
MAX_FILE_BYTES = 4 << 30

# The received SNR of a problem's strongest user, in dB.
WORKING_SNR_DB = (-20, 60)
