"""The wear of a lining, from the thickness in a result: what remains, and its forecast."""
