"""Bytes to text: gzip, byte-order marks, UTF-16 and legacy code pages."""

import codecs
import gzip
import io
import re
import zlib

from evcs_spark.errors import UserError

GZIP_MAGIC = b"\x1f\x8b"
MAX_UNPACKED_BYTES = 512 * 2**20

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = (
    (rb"PK\x03\x04", "a zip archive or an Excel workbook"),
    (rb"\xd0\xcf\x11\xe0", "an Excel workbook"),
    (rb"BZh\d1AY", "packed with bzip2"),
    (rb"\xfd7zXZ", "packed with xz"),
    (rb"\x28\xb5\x2f\xfd", "packed with zstd"),
    (rb"7z\xbc\xaf", "a 7-Zip archive"),
    (rb"(?s).{257}ustar[\x00 ]", "a tar archive"),
    (rb"%PDF", "a PDF document"),
    (rb"PAR1\x15", "a Parquet file"),
)
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1255",
    "cp1256",
    "gb18030",
    "big5",
    "cp932",
    "cp949",
]
_GUESS_BYTES = 2**16
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")


def decode_text(data: bytes, name: str = "The file", encoding: str | None = None) -> str:
    """The text of a whole file, plain or gzip, without its byte-order mark."""
    data = unpack(data, name)
    require_text(data, name)
    return decode(data, detect_encoding(data, encoding)).lstrip("\ufeff")


def decode(data: bytes, encoding: str) -> str:
    """Never fails, and keeps different bytes different. A stray byte in UTF-8 is taken as Western."""
    if encoding != "utf-8":
        return data.decode(encoding, "backslashreplace")
    return _STRAY_BYTES.sub(
        lambda stray: decode(stray[0].encode(errors="surrogateescape"), "cp1252"),
        data.decode(errors="surrogateescape"),
    )


def unpack(data: bytes, name: str) -> bytes:
    if not data.startswith(GZIP_MAGIC):
        return data
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as packed:
            plain = packed.read(MAX_UNPACKED_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise _damaged(name) from None
    if len(plain) > MAX_UNPACKED_BYTES:
        raise UserError(f"{name} unpacks to more than {MAX_UNPACKED_BYTES >> 20} MB, which is the limit.")
    return plain


def unpack_head(data: bytes, name: str, limit: int) -> bytes:
    """Up to `limit` plain bytes from the first `limit` bytes of a gzip file."""
    plain, is_whole = b"", len(data) < limit
    try:
        while data.startswith(GZIP_MAGIC) and len(plain) < limit:
            member = zlib.decompressobj(wbits=31)
            plain += member.decompress(data, limit - len(plain))
            data = member.unused_data
            if is_whole and not member.eof and len(plain) < limit:
                raise _damaged(name)
    except zlib.error:
        raise _damaged(name) from None
    return plain


def require_text(data: bytes, name: str) -> None:
    for magic, kind in _NOT_TEXT:
        if re.match(magic, data):
            raise UserError(f"{name} is {kind}. Give it as a text file such as CSV, plain or gzip.")
    head = data[:4096]
    if not _wide_encoding(head) and len(re.findall(rb"[\x00-\x08\x0e-\x19]", head)) > len(head) / 50:
        raise UserError(f"{name} holds binary data, not text. It may be damaged.")


def detect_encoding(data: bytes, legacy: str | None = None) -> str:
    """The codec that reads `data`, which may end inside a character. `legacy` overrules a guess."""
    if marked := _wide_encoding(data[:4096]):
        return marked
    if data.isascii():
        return legacy or "utf-8"
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(data)
    faults = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", "ignore")) - faults
    return "utf-8" if sound >= faults * (1 if faults < 3 else 4) else legacy or _code_page(data)


def _wide_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(data: bytes) -> str:
    """Lone accents among ASCII letters are Western; runs of high bytes are another script."""
    lines = [line for line in data.splitlines() if not line.isascii()]
    evidence = b"\n".join(lines)[:_GUESS_BYTES]
    runs = re.findall(rb"[\x80-\xff]+", evidence)
    if sum(len(run) > 2 for run in runs) <= len(runs) / 5:
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(evidence, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _damaged(name: str) -> UserError:
    return UserError(f"{name} is a damaged or incomplete gzip file. Copy it again.")
