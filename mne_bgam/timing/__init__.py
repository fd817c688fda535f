"""The models of timing: projections, edges, participants' latencies and delays."""
