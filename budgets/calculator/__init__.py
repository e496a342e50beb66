"""The calculator: any model, with no job."""
