# shellcheck shell=bash
# Where jobs run: local, slurm or sge. The queues' options are in conf/slurm.conf and conf/queue.conf.
backend=local

# A launcher is called as: $cmd [--num-threads N] [--gpu N] JOB=1:N log command...
# Add options such as --mem 8G or --max-jobs-run 20, or name your own run.pl, slurm.pl or queue.pl.
case $backend in
    local) export cmd="espemg launch" ;;
    *) export cmd="espemg launch --queue $backend" ;;
esac
