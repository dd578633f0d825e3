"""Trajectories: `formats` reads them, `mending` repairs them, and `counting` finds the exits."""
