"""From what a user gives to checked settings, in one pass of three stages.

gather    words, keywords, an experiment and a stored config  ->  Given
compose   Given, and the files that it names, through Hydra    ->  one tree
check     that tree                                            ->  a command's typed settings
"""
