#!/usr/bin/env bash
recipe=$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]}")" && pwd)
conf=conf/joint.yaml
chooses_system=true
corpus_flags='
  --rate HZ          the sampling rate, where a file states none or a wrong one
  --channels LIST    the EMG columns, by name or by number from 1, as in 1-4,6
  --time-axis AXIS   rows or columns: along which time runs in an array
  --variable NAME    the array in a MATLAB, HDF5 or npz file, or the stream in an XDF file
  --raw FORMAT       the sample type and column count of headerless binary files, as in int16x7
  --pattern NAME     what the file names say, as in "{session}_{text}_{take}.wav"; * skips a part
  --markers COL:A-B  cut a take from each marker A to marker B of that column, as in 9:1-2
  --rest LABEL       what a label column says between words, if not rest or silence
  --lexicon english  pronounce the words from the CMU dictionary, where there is no lexicon.txt
  --emg-marker NAME  the EMG column with a synchronising pulse
  --audio-marker N   the audio channel with the same pulse'
# shellcheck source=egs/TEMPLATE/path.sh
. "$recipe/path.sh"
# shellcheck source=egs/TEMPLATE/stages.sh
. "$ESPEMG_ROOT/egs/TEMPLATE/stages.sh"
