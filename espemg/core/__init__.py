"""What every other folder uses: errors, atomic files, typed settings, the frame clock, progress."""
