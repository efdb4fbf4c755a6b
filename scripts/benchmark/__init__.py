"""`make bench`: cycle counts from the RTL, and the speed of the engines and the model."""
