"""What every design leans on: frames, pipeline helpers, replicas, and outside programs."""
