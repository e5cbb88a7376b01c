"""NTCIP 1202 and 1201 over SNMP."""
