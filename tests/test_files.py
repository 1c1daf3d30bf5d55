import pytest

from helios_dsl.files import decode

TEXTS = {
    "ascii": "risk 4M xs 1M",
    "euro": "risk €4M xs 1M",
    # In Windows-1252, the last two of these bytes are also a letter of UTF-8.
    "capital and quote": "contract a “CAFÉ” = risk 4M xs 1M",
    "late accent": "# x\n" * 60_000 + "risk 4M # café",
    "starts like a bitmap": "BM = risk £4M xs 1M # a name may start as another format does",
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("name", TEXTS)
def test_text_reads_back_however_it_was_saved(name, encoding):
    assert decode(TEXTS[name].encode(encoding)) == TEXTS[name]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_stray_nul_does_not_make_text_utf_16(encoding):
    text = "trial,event,date,region,damage,loss\n1,1,2026-03-14,Zürich\0,33.3%"
    assert decode(text.encode(encoding)) == text
