description: South African west coast rock lobster, 1990-2009, with three indices and growth
catch: {1990: 3437, 1991: 2935, 1992: 2645, 1993: 2588, 1994: 2302, 1995: 1895, 1996: 2170,
        1997: 2258, 1998: 2041, 1999: 2675, 2000: 2014, 2001: 2541, 2002: 3045, 2003: 3237,
        2004: 3360, 2005: 2318, 2006: 3391, 2007: 2120, 2008: 2319, 2009: 2393}
indices:
  trap:
    observed: {1993: 0.749, 1994: 0.597, 1995: 0.826, 1996: 1.021, 1997: 1.125, 1998: 1.275,
               1999: 1.186, 2000: 1.311, 2001: 1.822, 2002: 1.709, 2003: 1.35, 2004: 1.172,
               2005: 0.83, 2006: 1.018, 2007: 0.71, 2008: 0.754, 2009: 0.869}
  hoop:
    observed: {1993: 0.915, 1994: 0.788, 1995: 1.058, 1996: 1.129, 1997: 1.101, 1998: 1.206,
               1999: 1.149, 2000: 1.07, 2001: 1.57, 2002: 0.963, 2003: 0.977, 2004: 0.818,
               2005: 0.944, 2006: 0.788, 2007: 1.004, 2008: 1.23, 2009: 1.244}
  fims:
    survey: fims
    observed: {1992: 2.725, 1993: 1.117, 1994: 0.984, 1995: 2.069, 1996: 3.639, 1997: 1.009,
               1998: 1.849, 1999: 1.445, 2000: 1.098, 2001: 1.157, 2002: 0.699, 2003: 1.288,
               2004: 1.022, 2005: 1.07, 2006: 0.766, 2007: 1.125, 2008: 1.218, 2009: 0.821}
  growth:
    kind: growth
    survey: tagging
    units: mm a year
    observed: {1992: 2.887, 1993: 3.468, 1994: 3.523, 1995: 3.908, 1996: 4.899, 1997: 3.515,
               1998: 2.952, 1999: 3.151, 2000: 4.334, 2001: 3.668, 2002: 3.82, 2003: 2.793,
               2004: 3.814, 2005: 2.981, 2006: 2.853, 2007: 2.3, 2008: 3.756, 2009: 3.012}
current_tac: 2392.86
unreported:
  poaching: {every_season: 500}
  interim_relief:
    by_season: {2007: 174, 2008: 170, 2009: 278}
origins:
  catch: "published: Johnston, Butterworth and Glazer (2010), Table A5, commercial plus recreational"
  indices: "published: Johnston, Butterworth and Glazer (2010), Table 1"
  current_tac: "published: Johnston, Butterworth and Glazer (2010), Table 2"
  unreported.poaching: "assumed: the paper's series is not published. RAM Legacy's totals lie a median of 491 t above its legal catch"
  unreported.interim_relief.by_season: "published: Johnston, Butterworth and Glazer (2010)"
  unreported.interim_relief.every_season: "assumed: no interim relief after 2009"
