"""Study files, which state a problem and how to run it in TOML."""
