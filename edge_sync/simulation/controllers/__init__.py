"""Simulated signal controllers: one engine behind a Modbus or an NTCIP server."""
