description: Nightingale Models 2-4 with past recruitment deviations, over steepness and natural mortality
added_later: true
# Each model meets each steepness and each mortality once. The paper's three harvest rates lie a
# factor of two apart, so with this sd the members cover the range between them.
members:
  m2_h60_m10: {based_on: nightingale_m2, steepness: 0.6, natural_mortality: 0.1, <<: &noisy
    {recruitment: {past: true}, harvest_penalty: {sd: 0.3}}}
  m2_h91_m20: {based_on: nightingale_m2, steepness: 0.91, natural_mortality: 0.2, <<: *noisy}
  m3_h60_m20: {based_on: nightingale_m3, steepness: 0.6, natural_mortality: 0.2, <<: *noisy}
  m3_h91_m10: {based_on: nightingale_m3, steepness: 0.91, natural_mortality: 0.1, <<: *noisy}
  m4_h60_m10: {based_on: nightingale_m4, steepness: 0.6, natural_mortality: 0.1, <<: *noisy}
  m4_h91_m20: {based_on: nightingale_m4, steepness: 0.91, natural_mortality: 0.2, <<: *noisy}
