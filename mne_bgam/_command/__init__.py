"""The parts of the command: its flags, its inputs and its outputs."""
