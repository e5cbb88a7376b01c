"""Talking to controllers: the adapter Protocol, Modbus and NTCIP."""
