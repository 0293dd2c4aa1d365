from survpkg.results.writing.hooks import WriteUp

WRITE_UP = WriteUp()
