"""The whole counterfactual method, judged against a synthetic climate whose floods are known."""
