"""The gpu-sched command. Each command imports the library only when it runs."""
