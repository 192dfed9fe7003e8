"""Tables in text files and workbooks: their headers, their numbers and their times."""
