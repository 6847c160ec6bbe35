"""The columns that say something of deaths, and those that say something of births."""

from matpop.io.schedules.symbols import BIRTH_RATES

OF_DEATHS = ("death_rate", "qx", "px", "lx", "deaths")
OF_FERTILITY = (*BIRTH_RATES, "births", "offspring_totals")
OF_MOTHERS = (*BIRTH_RATES, "births", "percent_asfr", "tfr", "sex_ratio")
