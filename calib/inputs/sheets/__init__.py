"""Sheets of counts or exit times, in steps that can be read and tested alone.

    files/cells     a file -> rows of text, by `text_rows` or `workbooks`
    table/framing   rows -> those of the table, the right way round
    table/layout    rows -> the table's body and headers, and what stands around it
    table/blocks    several tables -> one
    table/columns   the body -> the kind of each column
    table/groups    columns that part the rows -> exits, a choice, or a question
    curves/roles    columns -> times, counts, exits and the rest
    curves/timing   a column -> seconds since the start
    curves/tallies  columns of counts -> running totals
    curves/logs     a time for each person -> the curve
    curves/counts   counts at given times -> the curve
    curves/doubts   the curve and what was set aside -> other readings to try
    reading         the steps in their order

Every row and column ends up in the account, as used or as ignored for a reason. Where two readings
would give different curves, the reader asks, and names the options for `questions` to try.
"""
