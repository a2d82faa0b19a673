"""What we know about column names. Teaching closedbh another tool's names happens here.

Entries are regular expressions in lower case. A *word* is matched against each word of a name,
split at punctuation and at a change from lower to upper case. A *name* is matched whole.
"""

# "p-value" in its spellings. It may stand anywhere in a name: Entities pValue, P.Value_KO.
P_VALUE = r"(raw|nom|nominal|unadj|unadjusted)?p[\W_]{0,3}(val(ue|or|eur)?s?|wert)"

# 1 - p, as imaging tools write it. It may stand anywhere in a name too.
ONE_MINUS_P = (
    r"(?<![a-z0-9])(one[\W_]?minus|1[\W_]?minus|1m|(?<![_.])1 ?[-\u2212])[\W_]?"
    rf"({P_VALUE}|p)(?![a-z0-9])"
)

# Names of p columns that do not say "p-value".
P_NAMES = [
    r"pr ?\(>.*\)",  # R's model summaries
    r"pr\.\.\.?(t|z|f|chi|chisq)\.+",  # the same after make.names
    r"pr(ob)? ?> ?\W?(t|z|r|f|chi[\w-]*)\W?",  # SAS and JMP
    r"p ?> ?\|[tz]\|",  # Stata and statsmodels
    r"rawp|unadj",  # multtest; PLINK's adjusted files
    r"adj[\W_](beta|emp)[\W_]pval",  # QTLtools: adjusted within a gene, so raw across genes
]

# Names that are taken for a p column only if the table has no other.
POSSIBLE_P_NAMES = [
    r"((asymp(totic)?|exact)\.? ?)?sig(\.|nificance)?( ?\(?[12]-(tailed|sided)\)?)?",  # SPSS
    r"(we|wi|kw|glm)\.ep",  # ALDEx2
    r"(classic|elim|weight|weight01|lea|parentchild)[\W_]?(fisher|ks)",  # topGO
]

# Beside a lone "p", these words say which test it comes from. With any other it is no p column.
TEST_WORDS = [
    *("raw", "nom", "nominal", "unc", "uncorrected", "unadj", "unadjusted"),
    *("wald", "lrt", "score", "exact", "fisher", "anova", "t", "test", "ttest", "logrank"),
    *("bolt", "lmm", "inf", "linreg", "spa", "gc"),  # GWAS
    *("meta", "fixed", "random", "fe", "re", "r"),  # meta-analysis
    *("one", "two", "sided", "tailed", r"\d+"),
]

# Anywhere in a name, these say that the values are adjusted for multiplicity.
ADJUSTED_PARTS = [
    r"(?<!un)(?<!non)adj(?!acen|uvan|oin|unct)",
    r"(?<!un)(?<!non)correct(ed|ion)",
    *("fdr", "fwe", "bonf", "holm", "sidak", "benjamini", "hochberg", "hommel", "tukey"),
]
ADJUSTED_WORDS = ["q", "qvals?", "qvalues?", "bh", "by", "corr", "ihw"]

# Words for side tests that stand beside the test of interest, as in HetPVal and P_HWE.
SIDE_TEST_WORDS = ["het", r"hetero\w*", "hwe?", "hardy", "pep", "threshold", "cutoff"]
# Those that also name a genotype. Among contrasts they hide nothing.
GENOTYPE_WORDS = ["het", r"heterozyg\w*"]
CONTRAST_WORDS = ["vs", "v", "versus", "minus", "over"]

# Phrases in which "log" does not make the column a logarithm.
NOT_LOGARITHMS = [r"log[\W_]?(rank|likelihood|lik|linear|odds|normal)", r"log\d*[\W_]?f(c|old)"]

# A column that is passed over when the one it stands beside is there.
SUPERSEDED = {
    "old p-value": "p-value",  # Enrichr: all zeros
    "p.value.na": "p.value",  # SAIGE: the approximation that p.value corrects
}

# Where each row is the best of a gene's many tests, the first column ignores that choice, and the
# second accounts for it.
BEST_OF_SEVERAL = {
    "pval_nominal": "pval_beta",  # tensorQTL and GTEx
    "pval_true_df": "pval_beta",
    "nom_pval": "adj_beta_pval",  # QTLtools
    "npval": "bpval",  # FastQTL
}

# Parts of the names of corrections that do not control the FDR. Such a column is looked at last.
FAMILY_WISE_PARTS = ["bonf", "holm", "sidak", "fwe", "hommel"]

# Words for an estimated effect, the likeliest for a volcano plot first.
EFFECT_WORDS = [
    r"(log\d*)?(fc|fold ?changes?)|lfc|log\d* ?(ratio|fold)",
    r"beta|coef\w*|est(imate)?|effect|slope|d ?psi|nes|uplift|lift|smd",
    r"(odds|hazard|risk|rate|abundance) ?ratio|log ?(or|odds|hr)|fold|cohens?",
    r"diff|difference|delta|cor|correlation|rho",
]
# Where an effect's numbers do not show its null value, these words make it 0, and else these 1.
DIFFERENCE_WORDS = [r"(log|ln)\d*(fc|fold\w*|or|hr|odds|ratio)?|lfc"]
RATIO_WORDS = [r"exp|ratio|fc|fold\w*|a?[oh]r|i?rr|odds"]
# Words for a test statistic or a confidence limit.
STATISTIC_WORDS = [
    r"[tzf]?stat(istic)?s?|[tzf] ?(score|val(ue)?)|chi ?(sq\w*|2)|wald|lod|ci|[lu]95"
]
# Words for an end of an interval, which is never the effect to plot.
LIMIT_WORDS = [r"(low|upp)er|lwr|upr|[lu](cl|ci|b|95)|ci\d*|conf(idence)?|hpd"]
# Short names that mean one of those only on their own or before a suffix, as in OR_men.
SHORT_EFFECT_NAMES = ["or", "hr", "rr", "aor", "ahr", "irr", "es", "r"]
SHORT_STATISTIC_NAMES = ["t", "z", "f", "b", "lr", "lrt"]
# Beside any of them, these words show something else, as in lfcSE and effect_allele_frequency.
NOT_EFFECT_WORDS = [
    r"se|sd|std\w*|err\w*|var(iance)?|df|n|type|allele|freq\w*|[em]?af",
    r"prior|previous|external",
]
# Words for labels that are made from the effects or the p-values.
VERDICT_WORDS = [r"direction|sign?|regulation|regulated|up ?down|signif\w*|diffexpressed|deg?|hit"]
# The labels that such columns hold.
VERDICT_LABELS = [
    r"(up|down)(.?regulated)?|same|flat|stable|unchanged|pos(itive)?|neg(ative)?|[-+]1?|[01]",
    r"(no[nt]?.?|in)?sig\w*|n\.?s\.?|yes|no|y|n|true|false|t|f|\*+|na|",
]
# Words for a spread, such as a standard error, or for a weight that is made from one.
SPREAD_WORDS = [
    r"sem?|lfcse|sebeta|st(an)?d(ard)? ?err\w*|inv\w* ?var\w*|ivw|precision",
    r"cv|r?sd|std|st(an)?d?(ard)? ?dev\w*|coef\w* (of )?var\w*",
]
# Words for how many of a gene set's members are among the hits.
HIT_COUNT_WORDS = [r"count|hits?|overlap|intersection|significant|observed|gene ?ratio"]
# Words for a sample size, a frequency or a mean.
SIZE_WORDS = [r"(base ?)?mean|ave ?expr|log ?cpm|n|n ?eff|size|count|ct|pct|freq\w*|[em]?af|mac"]
# The name of a z-score.
Z_NAME = r"z([\W_]?(scores?|val(ue)?|stat(istic)?))?"
# Names of a z or t statistic.
Z_OR_T_NAMES = [r"[zt]([\W_]?(ratio|score|val(ue)?|stat(istic)?))?"]

# DESeq2 leaves this adjusted column empty where the other is low, by a rule that uses the p-values.
DESEQ2_FILTER = ("padj", "basemean")

# Where PLINK stacks the terms of a model in this column, these labels are tests of the variant.
VARIANT_TESTS = ("test", r"(ADD|DOM|REC|HOM|HET|DOMDEV)(x.+)?|(GENO|USER)_[0-9]+DF")

# Names of the column whose text best labels a point, the likeliest first.
LABEL_NAMES = [r".*symbol|(external.)?gene.?names?", r"genes?|names?|feature|protein|snp|rsid"]

# Fields of a VCF's sample columns that hold minus log10 p.
NEGLOG10_FIELDS = ["LP"]  # GWAS-VCF
