"""From labels to dates, steps and seasons; which column of a table is its time; and how two records overlap."""
