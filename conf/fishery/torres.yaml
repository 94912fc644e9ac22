description: Torres Strait tropical rock lobster, 1989-2009, with catch at age and surveys
catch: {1989: 886, 1990: 648, 1991: 612, 1992: 557, 1993: 672, 1994: 825, 1995: 814, 1996: 812,
        1997: 894, 1998: 862, 1999: 573, 2000: 653, 2001: 300, 2002: 586, 2003: 701, 2004: 905,
        2005: 1148, 2006: 431, 2007: 778, 2008: 684, 2009: 351}
indices:
  cpue:
    units: kg a tender-day
    cv: 0.2
    observed: {1994: 50, 1995: 59, 1996: 57, 1997: 62, 1998: 54, 1999: 44, 2000: 43, 2001: 35,
               2002: 36, 2003: 68, 2004: 72, 2005: 108, 2006: 43, 2007: 70, 2008: 57, 2009: 44}
  benchmark:
    {kind: age, survey: benchmark, units: animals, catchability: 1, cv: 0.107, monitored: false,
     observed: {1989: 14000000}}
  midyear_ratio:
    kind: age
    survey: midyear
    units: 1+ for each 2+
    catchability: 1
    cv: 0.35
    monitored: false  # from 2010 the survey gives each age's own index
    observed: {1989: 0.754, 1990: 1.941, 1991: 3.762, 1992: 2.571, 1993: 2.704, 1994: 5.25,
               1995: 2.704, 1996: 5.25, 1997: 4.263, 1998: 1.222, 1999: 6.692, 2000: 3.348,
               2001: 4.556, 2002: 3, 2003: 1.5, 2004: 2.226, 2005: 0.587, 2006: 10.111,
               2007: 1.941, 2008: 2.226, 2009: 2.571}
  midyear_1: {kind: age, survey: midyear, cv: 0.25}
  midyear_2: {kind: age, survey: midyear, cv: 0.25}
  preseason_0: {kind: age, survey: preseason, cv: 0.4}
  preseason_1: {kind: age, survey: preseason, cv: 0.2}
current_tac: 678
ages:
  1+:
    mass: 0.000724
    caught: {1989: 52354, 1990: 76327, 1991: 165506, 1992: 142008, 1993: 147687, 1994: 285239,
             1995: 184393, 1996: 231538, 1997: 300085, 1998: 154653, 1999: 197188, 2000: 83303,
             2001: 4513, 2002: 17432, 2003: 21103, 2004: 22791, 2005: 13718, 2006: 30757,
             2007: 13414, 2008: 36087, 2009: 2791}
  2+:
    mass: 0.000982
    caught: {1989: 839113, 1990: 609370, 1991: 500771, 1992: 435886, 1993: 561205, 1994: 693638,
             1995: 668438, 1996: 684446, 1997: 694421, 1998: 719620, 1999: 454876, 2000: 671108,
             2001: 339944, 2002: 579186, 2003: 657287, 2004: 891016, 2005: 1129018, 2006: 434411,
             2007: 796518, 2008: 636799, 2009: 380034}
origins:
  catch: "published: Plagányi et al. (2010), Table 3.1.3, Australia plus Papua New Guinea"
  indices.cpue.observed: "published: Plagányi et al. (2010), Table 3.2.2"
  indices.benchmark.observed: "published: Pitcher et al. (1992), abstract, for 25,000 km2"
  indices.benchmark.cv: "derived: from its 95% interval of 21% either way"
  indices.benchmark.catchability: "assumed: the survey counted the whole fished stock"
  indices.midyear_ratio.observed: "derived: theta / (1 - theta) from Plagányi et al. (2010), Table 3.1.4"
  indices.midyear_ratio.catchability: "assumed: divers find both ages equally well"
  indices.cpue.cv: "assumed: a model with free recruitment cannot estimate it"
  indices.midyear_ratio.cv: "assumed: that of the ratio of two indices with CVs of 0.25"
  indices.midyear_1.cv: &cv "assumed: the survey indices are not published"
  indices.midyear_2.cv: *cv
  indices.preseason_0.cv: *cv
  indices.preseason_1.cv: *cv
  current_tac: "assumed: there was no TAC, so the mean catch of 2005-2009 stands for one"
  ages.1+.caught: &ages "published: Plagányi et al. (2010), Table 3.1.12"
  ages.2+.caught: *ages
  ages.1+.mass: &mass "derived: Tables 3.1.6 and 3.1.7 of Plagányi et al. (2010), averaged over the animals that Australia landed in each month of 2004-2009"
  ages.2+.mass: *mass
