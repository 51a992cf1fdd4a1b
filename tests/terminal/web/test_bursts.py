"""Taking bursts out of a client's bytes changes nothing that the parser alone would find."""

from hypothesis import given, settings
from hypothesis import strategies as st
from websockets.frames import Frame, Opcode
from websockets.protocol import Protocol, Side

from terminal.web.sockets.bursts import BURST_MESSAGES, Splitter

MAX_BYTES = 70_000


def raw(first, payload, masked=True):
    return bytes([first]) + Frame(Opcode.BINARY, payload).serialize(mask=masked)[1:]


texts = st.text(max_size=5).map(str.encode)
sized = st.sampled_from([0, 125, 126, 1024, 1025, 65_536]).map(lambda size: b"a" * size)
sound = st.one_of(
    st.builds(raw, st.sampled_from([0x81, 0x82]), texts | sized),
    st.builds(raw, st.sampled_from([0x89, 0x8A]), texts),
    st.builds(lambda a, b: raw(0x01, a) + raw(0x89, b"") + raw(0x80, b), texts, texts),
    st.builds(lambda text, count: raw(0x81, text) * count, texts, st.integers(1, 150)),
)
odd = st.one_of(
    st.builds(raw, st.sampled_from([0x00, 0x01, 0x80, 0x83, 0x88, 0xC1]), texts),
    st.builds(raw, st.just(0x81), texts, st.just(False)),
    st.sampled_from([raw(0x81, b"\xff"), raw(0x81, b"a" * (MAX_BYTES + 1))]),
)


def heard(parts, max_bytes):
    """Every frame, and then how the connection ended."""
    parser, frames = Protocol(Side.SERVER, max_size=max_bytes), []
    for part in parts:
        if isinstance(part, bytes):
            parser.receive_data(part)
            frames += [(f.opcode, f.fin, bytes(f.data)) for f in parser.events_received()]
        elif parser.close_sent is None:
            assert 0 < len(part) <= BURST_MESSAGES
            frames += [
                (Opcode.TEXT, True, m.encode()) if isinstance(m, str) else (Opcode.BINARY, True, m)
                for m in part
            ]
    return frames, parser.close_sent


@settings(max_examples=400, derandomize=True, deadline=None)
@given(
    st.lists(st.one_of(sound, sound, sound, odd), max_size=8),
    st.lists(st.integers(1, 12) | st.integers(1, 2_000), max_size=30),
    st.sampled_from([100, MAX_BYTES]),
)
def test_any_frames_in_any_reads_are_heard_as_the_parser_hears_them(frames, reads, max_bytes):
    data, splitter, parts, at = b"".join(frames), Splitter(max_bytes), [], 0
    for size in [*reads, len(data)]:
        parts += splitter.split(data[at : at + size])
        at += size
    assert heard(parts, max_bytes) == heard([data], max_bytes)


def test_small_messages_come_in_bursts_and_the_rest_is_left_whole():
    ping, large = raw(0x89, b""), raw(0x81, b"a" * 2_000)
    data = raw(0x81, "é".encode()) + raw(0x82, b"\xff") + ping + large + raw(0x81, b"z")
    assert Splitter(MAX_BYTES).split(data) == [["é", b"\xff"], ping + large, ["z"]]
