"""The flags that say how to read an EMG file, apart from the readers so that help is quick."""

import re

# Each flag's value and meaning. They are the same for every command and for egs/custom.
FLAGS = {
    "rate": ("HZ", "the sampling rate, where the file states none, or one that its timestamps contradict"),
    "channels": ("LIST", "the EMG columns, by name or by number from 1, as in 1-4,6"),
    "time_axis": ("AXIS", "rows or columns: along which time runs in an array"),
    "variable": ("NAME", "the array in a MATLAB, HDF5 or npz file, or the stream in an XDF file"),
    "raw": ("FORMAT", "the sample type and column count of headerless binary files, as in int16x7"),
}


def numbers_in_range(item: str) -> range:
    """The numbers that one item of --channels stands for, such as '3' or '1-4'; none if it is not of that form."""
    span = re.fullmatch(r"(\d{1,6})(?:-(\d{1,6}))?", item)
    if not span or int(span[1]) < 1:
        return range(0)
    return range(int(span[1]), int(span[2] or span[1]) + 1)
