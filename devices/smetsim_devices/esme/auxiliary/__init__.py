"""Auxiliary controllers: the ALCS, the HCALCS and the APC."""
