description: A simulated fishery, to be replaced by yours
data: data.csv
# data.sheet: Sheet1
# data.catch: Landings
# current_tac: 80  # without this or a column of TACs, it is the last catch
