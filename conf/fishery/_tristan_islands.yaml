# What the four islands share.
f_init: 0.7
origins:
  catch: "published: Johnston and Butterworth (2010b), Table 1"
  catch.2009: "assumed: equal to that season's TAC"
  indices.cpue.observed: "published: Johnston and Butterworth (2010b), Table 2"
  current_tac: "published: Johnston and Butterworth (2010b), Table 3a"
  f_init: "assumed: the cautious choice of Johnston and Butterworth (2010b) for these islands"
