from hwstage import Relabeler


class Strokes(Relabeler):
    def relabel(self, page, units, scores):
        return scores
