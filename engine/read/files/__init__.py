"""From a file's bytes to sheets of cells. Archives, encodings, delimiters, workbooks and limits are settled here
alone."""
