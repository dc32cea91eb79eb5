"""The works that the methods paragraph may cite, by the words with which it cites them."""

REFERENCES = {
    ("Bretz et al.", 2009): (
        "Bretz, F., Maurer, W., Brannath, W. and Posch, M. (2009). A graphical approach to "
        "sequentially rejective multiple test procedures. Statistics in Medicine 28, 586-604."
    ),
    ("Cox", 1972): (
        "Cox, D. R. (1972). Regression models and life-tables. Journal of the Royal Statistical "
        "Society B 34, 187-220."
    ),
    ("Ditzhaus et al.", 2021): (
        "Ditzhaus, M., Dobler, D. and Pauly, M. (2021). Inferring median survival differences in "
        "general factorial designs via permutation tests."
    ),
    ("Efron", 1977): (
        "Efron, B. (1977). The efficiency of Cox's likelihood function for censored data. Journal "
        "of the American Statistical Association 72, 557-565."
    ),
    ("Holm", 1979): (
        "Holm, S. (1979). A simple sequentially rejective multiple test procedure. Scandinavian "
        "Journal of Statistics 6, 65-70."
    ),
    ("MacKinnon and White", 1985): (
        "MacKinnon, J. G. and White, H. (1985). Some heteroskedasticity-consistent covariance "
        "matrix estimators with improved finite sample properties. Journal of Econometrics 29, "
        "305-325."
    ),
    ("Munko and Sattler", 2026): (
        "Munko, M. and Sattler, P. (2026). Covariance correction for permutation statistics in "
        "multiple testing problems. arXiv 2604.06915."
    ),
    ("Schuirmann", 1987): (
        "Schuirmann, D. J. (1987). A comparison of the two one-sided tests procedure and the power "
        "approach for assessing the equivalence of average bioavailability. Journal of "
        "Pharmacokinetics and Biopharmaceutics 15, 657-680."
    ),
    ("Westfall and Young", 1993): (
        "Westfall, P. H. and Young, S. S. (1993). Resampling-Based Multiple Testing: Examples and "
        "Methods for p-Value Adjustment."
    ),
    ("Ye et al.", 2023): (
        "Ye, T., Shao, J., Yi, Y. and Zhao, Q. (2023). Toward better practice of covariate "
        "adjustment in analyzing randomized clinical trials. Journal of the American Statistical "
        "Association 118, 2370-2382."
    ),
}


def cited_in(text: str) -> list[str]:
    return [
        entry
        for (authors, year), entry in REFERENCES.items()
        if f"{authors} ({year})" in text or f"{authors}, {year}" in text
    ]
