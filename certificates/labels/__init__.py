"""Labels with a QR code: for an instrument, for a standard's status, and for a calibration."""
