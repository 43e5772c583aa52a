"""The travelling salesman problem: its files, and the `Problem` made of them."""
