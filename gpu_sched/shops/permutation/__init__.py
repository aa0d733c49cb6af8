"""One machine and flow shops, where all machines take the jobs in one order."""
