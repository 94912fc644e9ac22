description: The base case
