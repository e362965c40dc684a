"""Old ages: the laws, and the stage that closes each table with one."""
