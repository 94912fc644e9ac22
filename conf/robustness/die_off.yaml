description: Two animals in five die at the start of the third season
die_off: 0.4
event_start: 3
origins:
  die_off: "assumed: the size of the test"
  event_start: "assumed: the size of the test"
