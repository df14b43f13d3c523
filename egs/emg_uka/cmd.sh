# shellcheck shell=bash
# The job launcher, called as: $cmd [--num-threads N] [--gpu N] JOB=1:N log command...
# "espemg launch" runs jobs on this machine. Any launcher with the conventions of Kaldi's run.pl fits.
export cmd="espemg launch"
