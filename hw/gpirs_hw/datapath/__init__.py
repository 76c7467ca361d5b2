"""The processor's arithmetic, as pipelines that never stall and know nothing of microcode.

Each takes all of its inputs in one cycle, unless it says otherwise, and states the `cycles` until
its result. `assembler.timing` adds those up, so the schedule follows any change made here.
"""
