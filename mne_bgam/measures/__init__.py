"""Latencies, amplitudes and evidence, from curves and observations."""
