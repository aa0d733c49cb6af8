"""One machine and flow shops, where a plan is one order of the jobs."""
