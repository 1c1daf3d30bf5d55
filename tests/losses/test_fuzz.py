"""A damaged file gives a table or a HeliosError, and nothing else."""

import gzip
import io
import random
import re
from contextlib import suppress

import openpyxl
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

from helios_dsl.diagnostics import HeliosError
from helios_dsl.losses.event_table import EventTable
from helios_dsl.losses.reading import read_losses, read_table
from tests.losses.support import EVERY_COLUMN

TEXTS = [
    "trial,event,date,peril,loss\n1,a,2026-03-14,wind,12.5\n1,a,2026-03-15,fire,7\n3,b,2026-01-01,wind,1\n",
    "Claims\nYear;Date;Amount\n2020;13.01.2020;1.000,5\n2021;02.03.2021;7\nTotal;;1.007,5\n",
    "Period,PeriodWeight,EventId,Year,Month,Day,SummaryId,SampleId,Loss\n1,0.25,7,1,9,1,1,-1,5\n2,0.25,7,2,9,1,1,2,5\n",
    "PeriodId,EventId,EventDate,Weight,Loss\n1,7,1/13/2020,0.1,5\n2,7,1/2/2020,0.2,5\n",
    "id,rate,mean,sdevi,sdevc,exp\n1,0.1,500,50,20,1000\n2,0.2,200,40,10,5000\n",
    "YearID,ModelCode,EventID,Day,GrossLoss\n1,21,5,3,4\n2,11,5,9,3\n",
]
WORDS = [
    *("", " ", ",", ";", "\t", '"', "\n", "\r", "\0", "\ufeff", "#", "-1", "0", "1e999", "1e-320", "nan", "9" * 30),
    *("Total", "loss", "trial", "rate", "date", "1,5", "1.234", "$", "(5)", "²", "٣", "é", "31/02/2026", "0000-00-00"),
]
OPTIONS = [{}, {}, {"trials": 4}, {"stream": True}, {"decimal": "comma"}, {"dates": "excel"}]


def read_everything(path, options):
    with suppress(HeliosError):
        read_table(path)
    with suppress(HeliosError):
        losses = read_losses(path, **options)
        for part in [losses] if isinstance(losses, EventTable) else losses.batches(EVERY_COLUMN).layouts():
            for column in part.columns.values():
                assert column.numbers is None or len(column.numbers) == len(column.coded[0])


def damaged_text(chance):
    pieces = re.split(r"([,;\n])", chance.choice(TEXTS))
    for _ in range(chance.randint(1, 4)):
        place = chance.randrange(len(pieces) or 1)
        pieces[place : place + chance.choice([0, 1, 1, 1, 2, 30])] = [chance.choice(WORDS)]
    return "".join(pieces).encode(chance.choice(["utf-8"] * 5 + ["utf-16", "cp1252"]), errors="replace")


def binary_files():
    parquet, excel, book = io.BytesIO(), io.BytesIO(), openpyxl.Workbook()
    pq.write_table(pyarrow.csv.read_csv(io.BytesIO(TEXTS[0].encode())), parquet)
    for line in TEXTS[0].splitlines():
        book.active.append(line.split(","))
    book.save(excel)
    return [parquet.getvalue(), excel.getvalue(), gzip.compress(TEXTS[0].encode(), mtime=0)]


def damaged_bytes(chance, files):
    data = bytearray(chance.choice(files))
    for _ in range(chance.randint(1, 3)):
        data[chance.randrange(len(data))] = chance.randrange(256)
    return bytes(data[: chance.choice([None, None, None, chance.randrange(len(data))])])


@pytest.mark.parametrize("seed", range(3))
def test_damaged_files(save, seed):
    chance, files = random.Random(seed), binary_files()
    for turn in range(100):
        data = damaged_text(chance) if turn % 4 else damaged_bytes(chance, files)
        read_everything(save(data), chance.choice(OPTIONS))
