from gpu_sched_cli.main import main

main(prog_name="gpu-sched")
