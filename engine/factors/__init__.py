"""Factors for retiring early or late, for commuting a pension and for converting a sum into one."""
