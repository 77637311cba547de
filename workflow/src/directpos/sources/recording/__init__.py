"""A file that is a recording already, to which a spec adds a floor plan or a credit."""
