"""Revision 1 of the arithmetic, frozen: configurations stored with it must keep their bits."""
