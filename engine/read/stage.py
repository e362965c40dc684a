"""Declares the read stage."""

from ..declare import RESULT, Files, Stage, Step
from .checks import noted_while_reading
from .dataset import Dataset
from .fund import Fund, read_fund
from .members import Members, read_members
from .mortality import Source, read_mortality
from .settings import DataFormat, FundFormat, MemberFormat, SexesAsked, only_sex

DATA_FILES, FUND_FILES, MEMBER_FILES = Files("data.source"), Files("experience.source"), Files("annuity.members")


def _source(dataset: Dataset, given: DataFormat, sex: str | None) -> Source:
    return read_mortality(dataset.load(), given, sex)


def _fund(dataset: Dataset, given: FundFormat) -> Fund:
    return read_fund(dataset.load(), given)


def _members(dataset: Dataset, given: MemberFormat) -> Members:
    return read_members(dataset.load(), given.date_order, given.decimal)


NOTED = (Step(noted_while_reading, RESULT),)
ONLY_SEX = Stage("read.only-sex", Step(only_sex, SexesAsked), keep="value")
SOURCE = Stage("read.mortality", Step(_source, DATA_FILES, DataFormat, ONLY_SEX), checks=NOTED)
FUND = Stage("read.fund", Step(_fund, FUND_FILES, FundFormat), checks=NOTED, only_with=FUND_FILES)
MEMBERS = Stage("read.members", Step(_members, MEMBER_FILES, MemberFormat), checks=NOTED, only_with=MEMBER_FILES)
