def weak_spots(problem, findings):
    return []
