# The width of PostgreSQL's ID columns. A longer ID is then refused at once, and not by the database.
limit.maxIDLength:
  - value: 255
