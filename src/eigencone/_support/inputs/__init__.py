"""Users' arrays and options are checked and converted here, once."""
