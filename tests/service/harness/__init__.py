"""Real processes and workloads, for the service's tests and benchmarks."""
