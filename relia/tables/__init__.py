"""The one reader of tables: CSV, TSV and XLSX, as spreadsheets and loggers save them."""
