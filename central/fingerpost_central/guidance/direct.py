"""The direct method: each cycle, every beacon gets the tree that is shortest now."""

from fingerpost_central.guidance.strategy import Advice, Choice, Situation, Strategy


class Direct(Strategy):
    def advise(self, situation: Situation) -> Advice:
        trees, seconds = self.routes.shortest(situation.latest)
        return Advice([trees], [Choice(len(self.stored), seconds)])
