_target_: operating_models.torres.Torres
description: Our reconstruction of the Torres Strait Integrated Model, with ages 1+ and 2+
fishery: torres
origins:
  natural_mortality: "published: Ye et al. (2008), abstract"
  steepness: &unknown "assumed: the Integrated Model's value is not in Plagányi et al. (2010)"
  recruitment_sd: *unknown
  selectivity_1: "derived: 1+ per 2+ in the catch over that in the survey (Plagányi et al. 2010, Tables 3.1.12 and 3.1.4), as geometric means before and after the size limit of 2001"
  max_harvest_rate: "assumed: a few animals always escape"
  scale: "assumed: the stock is as large as the fit says"
caveat: >-
  The Torres Strait model is our reconstruction, since the report gives neither its equations nor
  its survey indices. Its scale is weakly determined, and om=torres_set spans that doubt.
