"""The one reader of tables, as people really save them, and what is made from its tables."""
