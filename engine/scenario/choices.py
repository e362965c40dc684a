"""What can be said of a file, with the words for each choice."""

MEASURES = {
    "m": "Central death rates (m)",
    "q": "Probabilities of dying (q)",
    "survivors": "Survivors (l)",
    "deaths": "Deaths",
    "exposure": "Exposure",
    "headcount": "Headcounts",
}
SCALES = {1: "Plain fractions", 100: "Per cent", 1000: "Per 1,000", 10_000: "Per 10,000", 100_000: "Per 100,000"}
DECIMALS = {"point": "Point (1,234.5)", "comma": "Comma (1.234,5)"}
DATE_ORDERS = {"day-first": "Day first (31/12/1960)", "month-first": "Month first (12/31/1960)"}
COUNTED = {"start": "1 January", "middle": "Mid-year", "end": "31 December"}
YEAR_KINDS = {"period": "Calendar years", "cohort": "Years of birth"}
AGE_KINDS = {"completed": "Exact, or last birthday", "reached": "Reached in the year", "nearest": "Nearest birthday"}
FILTERED = {"yes": "They count", "no": "They are left out"}
CURVE_KINDS = {
    "spot": "Spot rates",
    "forward": "Forward rates",
    "par": "Par yields",
    "discount": "Discount factors",
    "segments": "Segment rates",
}
COMPOUNDINGS = {
    "yearly": "Yearly",
    "half-yearly": "Half-yearly",
    "quarterly": "Quarterly",
    "monthly": "Monthly",
    "continuous": "Continuous",
}
TERM_UNITS = {"years": "Years", "months": "Months"}
