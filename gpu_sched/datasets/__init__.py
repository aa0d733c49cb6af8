"""Benchmark instances: downloaded, or generated as the papers did."""
