class ErrorEstimate:
    def __init__(self,*a): pass
