"""How well the RTI files relight photographs that were withheld."""
