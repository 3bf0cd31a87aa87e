"""The antenna tools' formats, a module for each. `detection` lists them."""
