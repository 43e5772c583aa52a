"""One meter, one way to compare searches, one table printer and one command line."""
