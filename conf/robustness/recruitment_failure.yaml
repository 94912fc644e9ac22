description: Recruitment or production is halved for five seasons, from the third
productivity: 0.5
event_start: 3
event_seasons: 5
origins:
  productivity: "assumed: the size of the test"
  event_start: "assumed: the size of the test"
  event_seasons: "assumed: the size of the test"
