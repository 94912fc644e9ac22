"""What is known about a fishery: catches, monitoring series and the current TAC."""
