"""The works that a report may cite. A table or a figure names those that it rests on, and no others are listed."""

from typing import NamedTuple


class Reference(NamedTuple):
    used_for: str
    work: str
    doi: str = ""


REFERENCES = {
    "aum": Reference(
        "Average Uneven Mortality",
        "Bonetti, M., Basellini, U. & Nigri, A. (2024). The Average Uneven Mortality index: building on the "
        "'e-dagger' measure of lifespan inequality. Demographic Research 50(44), 1281–1300.",
        "10.4054/DemRes.2024.50.44",
    ),
    "shape": Reference(
        "Pace and shape",
        "Baudisch, A. & Stott, I. (2019). A pace and shape perspective on fertility. Methods in Ecology and "
        "Evolution 10, 1941–1951.",
    ),
    "generation": Reference(
        "Generation time",
        "Bienvenu, F. & Legendre, S. (2015). A new approach to the generation time in matrix population models. "
        "The American Naturalist 185, 834–843.",
        "10.1086/681104",
    ),
    "matrices": Reference(
        "Matrix models",
        "Caswell, H. (2001). Matrix Population Models: Construction, Analysis, and Interpretation, 2nd edition. "
        "Sinauer Associates.",
    ),
    "ages": Reference(
        "Ages from stages",
        "Cochran, M. E. & Ellner, S. (1992). Simple methods for calculating age-based life history parameters for "
        "stage-structured populations. Ecological Monographs 62, 345–364.",
        "10.2307/2937115",
    ),
    "elasticity": Reference(
        "Elasticities",
        "de Kroon, H., Plaisier, A., van Groenendael, J. & Caswell, H. (1986). Elasticity: the relative contribution "
        "of demographic parameters to population growth rate. Ecology 67, 1427–1431.",
        "10.2307/1938700",
    ),
    "bootstrap": Reference(
        "Bootstrap intervals", "Efron, B. & Tibshirani, R. J. (1993). An Introduction to the Bootstrap. Chapman & Hall."
    ),
    "momentum": Reference(
        "Momentum", "Keyfitz, N. (1971). On the momentum of population growth. Demography 8, 71–80.", "10.2307/2060339"
    ),
    "entropy": Reference("Life table entropy", "Keyfitz, N. (1977). Applied Mathematical Demography. Wiley."),
    "leslie": Reference(
        "The Leslie matrix",
        "Leslie, P. H. (1945). On the use of matrices in certain population mathematics. Biometrika 33, 183–212.",
        "10.1093/biomet/33.3.183",
    ),
    "life table": Reference(
        "Life tables",
        "Preston, S. H., Heuveline, P. & Guillot, M. (2001). Demography: Measuring and Modeling Population "
        "Processes. Blackwell.",
    ),
    "years left": Reference(
        "Structure by time left to live",
        "Renewal and stability in populations structured by remaining years of life (2016). Anonymous manuscript of "
        "30 November 2016.",
    ),
    "COMPADRE": Reference(
        "The data",
        "Salguero-Gómez, R., Jones, O. R., Archer, C. R. et al. (2015). The COMPADRE Plant Matrix Database: an open "
        "online repository for plant demography. Journal of Ecology 103, 202–218.",
        "10.1111/1365-2745.12334",
    ),
    "COMADRE": Reference(
        "The data",
        "Salguero-Gómez, R., Jones, O. R., Archer, C. R. et al. (2016). COMADRE: a global data base of animal "
        "demography. Journal of Animal Ecology 85, 371–384.",
        "10.1111/1365-2656.12482",
    ),
    "gini": Reference(
        "The Gini coefficient",
        "Shkolnikov, V. M., Andreev, E. E. & Begun, A. Z. (2003). Gini coefficient as a life table function: "
        "computation from discrete data, decomposition of differences and empirical examples. Demographic Research "
        "8, 305–358.",
    ),
    "prior": Reference(
        "Priors for transitions",
        "Tremblay, R. L., Tyre, A. J., Pérez, M.-E. & Ackerman, J. D. (2021). Population projections from holey "
        "matrices: using prior information to estimate rare transition events. Ecological Modelling 447, 109526.",
        "10.1016/j.ecolmodel.2021.109526",
    ),
    "edagger": Reference(
        "e†",
        "Vaupel, J. W. & Canudas-Romo, V. (2003). Decomposing change in life expectancy: a bouquet of formulas in "
        "honor of Nathan Keyfitz's 90th birthday. Demography 40, 201–216.",
        "10.1353/dem.2003.0018",
    ),
}
