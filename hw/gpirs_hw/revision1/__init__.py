"""The machine of revision 1, frozen: a row of microcode for each cycle."""
