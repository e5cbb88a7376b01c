"""Modbus TCP, on a register map that the configuration may change."""
