"""From a file of measurements to a clean record: tables, netCDF, screening and smoothing."""
