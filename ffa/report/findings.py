def warnings_of(c): return []
