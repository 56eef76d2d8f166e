from hwstage import Relabeler


class Evidence(Relabeler):
    def relabel(self, page, units, scores):
        return scores
