description: Tristan rock lobster at Nightingale Island, 1997-2009
catch: {1997: 52.474, 1998: 51.812, 1999: 52.623, 2000: 52.536, 2001: 57.037, 2002: 56.614,
        2003: 57.472, 2004: 61.368, 2005: 62.276, 2006: 62.333, 2007: 65.584, 2008: 72.259,
        2009: 72}
indices:
  cpue:
    observed: {1997: 0.332, 1998: 0.642, 2000: 0.757, 2001: 0.771, 2002: 0.811, 2003: 1.439,
               2004: 1.516, 2005: 1.409, 2007: 1.169, 2008: 1.154}
current_tac: 72
f_init: 0.7
origins:
  catch: "published: Johnston and Butterworth (2010b), Table 1"
  catch.2009: "assumed: equal to that season's TAC"
  indices.cpue.observed: "published: Johnston and Butterworth (2010b), Table 2b"
  current_tac: "published: Johnston and Butterworth (2010b), Table 3a"
  f_init: "assumed: the cautious choice of Johnston and Butterworth (2010b) for these islands"
