* A joiner plans a week: how many chairs, tables and shelves, with two chairs to each table?
* The counts have no upper bounds. The planks and the hours imply them.
NAME workshop
OBJSENSE
    MAX
ROWS
 N profit
 L planks
 L hours
 G seating
COLUMNS
    start   'MARKER' 'INTORG'
    chairs  profit 41.5 planks 3
    chairs  hours 2.5   seating 1
    tables  profit 118  planks 11
    tables  hours 4     seating -2
    shelves profit 87   planks 7
    shelves hours 6
    end     'MARKER' 'INTEND'
RHS
    week planks 85 hours 50
BOUNDS
 PL counts chairs
 PL counts tables
 PL counts shelves
ENDATA
