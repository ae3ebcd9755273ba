from binascii import crc32

from hypothesis import given
from hypothesis import strategies as st

from shared_model.frames import MAX_FRAME_BYTES, Decoder, encode

FIELD = st.text(st.characters(min_codepoint=32, max_codepoint=126, exclude_characters="$,"), max_size=12)
FRAME = st.tuples(st.sampled_from("RHEAC"), st.integers(0, 65535), st.lists(FIELD, min_size=1, max_size=12))


@given(st.lists(st.tuples(st.binary(max_size=300), FRAME), max_size=5), st.integers(1, 100))
def test_sound_frames_come_through_noise_however_the_stream_is_cut(parts, chunk):
    stream = b"".join(noise + encode(kind, n, ",".join(fields)) for noise, (kind, n, fields) in parts)
    decoder = Decoder()
    found = [frame for at in range(0, len(stream), chunk) for frame in decoder.feed(stream[at : at + chunk])]
    assert found == [[kind, str(n), *fields] for _, (kind, n, fields) in parts]


@given(FRAME, st.integers(0, 1000), st.integers(1, 255))
def test_a_changed_byte_is_counted_and_never_read(frame, at, change):
    kind, sequence, fields = frame
    line = bytearray(encode(kind, sequence, ",".join(fields)))
    line[at % (len(line) - 1)] ^= change
    decoder = Decoder()
    assert decoder.feed(bytes(line)) == []
    assert decoder.damaged >= 1


def test_the_bytes_of_version_1():
    assert encode("C", 7, "stop") == b"$1,C,7,stop*%08x\n" % crc32(b"1,C,7,stop")
    assert Decoder().feed(b"$1,A,1,1*21273199\r\n") == [["A", "1", "1"]]


def test_another_version_is_told_from_noise():
    decoder = Decoder()
    assert decoder.feed(encode("R", 1, "5", version=2)) == []
    assert (decoder.other_version, decoder.damaged) == ("2", 0)


def test_too_long_a_frame_and_text_beyond_ascii_are_refused():
    room = MAX_FRAME_BYTES - len(encode("C", 1))
    assert len(Decoder().feed(encode("C", 1, "x" * room))) == 1
    assert Decoder().feed(encode("C", 1, "x" * (room + 1)) + encode("C", 1, "share,²,1")) == []
