"""A generated metro area whose homes, stops and trips are known. `docs/synthetic.md` describes it."""
