"""Stand in for the customers: answer each offer at random, and add the answers to a responses file.

python examples/pretend_answers.py offers.csv responses.csv
"""

import csv
import random
import sys
from pathlib import Path

offers, responses = map(Path, sys.argv[1:])
with (
    offers.open(encoding="utf-8-sig", newline="") as asked,
    responses.open("a", encoding="utf-8", newline="") as file,
):
    answers = csv.writer(file)
    if file.tell() == 0:
        answers.writerow(["buyer", "accepted"])
    for offer in csv.DictReader(asked):
        accepts = random.Random(offer["buyer"]).random() < float(offer["accept_probability"])
        answers.writerow([offer["buyer"], "yes" if accepts else "no"])
