"""The trustees' paper that sets the mortality basis in force beside a proposed one."""
