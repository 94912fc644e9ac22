description: Gough Island CPUE to 2020, with no catches after 2008. For advice from index rules
catch: {1997: 79.097, 1998: 99.628, 1999: 93.647, 2000: 73.617, 2001: 90.133, 2002: 76.608,
        2003: 94.868, 2004: 65.245, 2005: 57.071, 2006: 56.646, 2007: 62.06, 2008: 67.533,
        2009: null, 2010: null, 2011: null, 2012: null, 2013: null, 2014: null, 2015: null,
        2016: null, 2017: null, 2018: null, 2019: null, 2020: null}
indices:
  cpue:
    units: kg a trap
    observed: {1997: 2.986, 1998: 2.673, 1999: 2.124, 2000: 1.994, 2001: 1.997, 2002: 1.824,
               2003: 2.008, 2004: 2.171, 2005: 3.831, 2006: 4.753, 2007: 5.993, 2008: 7.162,
               2009: 8.898, 2010: 7.238, 2011: 8.007, 2012: 6.954, 2013: 5.987, 2014: 8.573,
               2015: 8.420, 2016: 6.557, 2017: 3.984, 2018: 7.323, 2019: 5.080, 2020: 6.178}
current_tac: 100
origins:
  catch: "published: Johnston and Butterworth (2010b), Table 1"
  indices.cpue.observed: "published: Johnston and Butterworth (2021), Table 2, the 2021 column. Its second row for 2005 is read as 2006"
  current_tac: "assumed: the paper gives none"
