"""Job lists as people save them: text tables and workbooks."""
