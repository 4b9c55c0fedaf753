"""The LCU circuit, which is built from a classical diagonalisation."""
