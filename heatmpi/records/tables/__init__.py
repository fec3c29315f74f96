"""Measurements from tables: the text files of loggers and simulation programs, and workbooks; long or wide.

A table is read in stages, each in its own module:

    cells.py, workbook.py   cut the file into cells, in every way that may be meant
    header.py, titles.py    find the cut and the row that name the wanted columns
    block.py                sort the rows below it into readings, and others
    labels.py, clock.py     gather units and times from the rows and columns around the readings
    beside.py               read the columns of units and of quality flags
    tags.py                 part the rows by tag, if the table has tags
    numbers.py, values.py   read the values

table.py runs the middle stages, and layouts.py makes an `Export` of their result.
"""
