description: CPUE follows the square root of biomass
cpue_power: 0.5
origins:
  cpue_power: "assumed: the size of the test"
