//! Protobuf's wire format, for fields numbered below 16, whose keys are one byte.

const VARINT: u8 = 0;
const FIXED64: u8 = 1;
const DELIMITED: u8 = 2;
const FIXED32: u8 = 5;

#[derive(Clone, Copy)]
pub(super) enum Field {
    Delimited(u8),
    Varint(u8),
}

pub(super) struct Writer<'a>(pub(super) &'a mut Vec<u8>);

impl Writer<'_> {
    #[inline(always)]
    fn key_and_varint(&mut self, field: u8, wire_type: u8, value: u64) {
        let key = field << 3 | wire_type;
        if value < 0x80 {
            self.0.extend_from_slice(&[key, value as u8]);
        } else {
            self.0.push(key);
            push_varint(self.0, value);
        }
    }

    #[inline(always)]
    pub(super) fn varint(&mut self, field: u8, value: u64) {
        self.key_and_varint(field, VARINT, value);
    }

    /// Leaves out zero, which is what a reader assumes.
    #[inline(always)]
    pub(super) fn count(&mut self, field: u8, value: u32) {
        if value != 0 {
            self.varint(field, value.into());
        }
    }

    #[inline(always)]
    pub(super) fn fixed64(&mut self, field: u8, value: u64) {
        let mut bytes = [field << 3 | FIXED64; 9];
        bytes[1..].copy_from_slice(&value.to_le_bytes());
        self.0.extend_from_slice(&bytes);
    }

    /// Takes any field below 2,048, since a span's flags are field 16.
    #[inline(always)]
    pub(super) fn fixed32(&mut self, field: u16, value: u32) {
        let key = field << 3 | u16::from(FIXED32);
        let [a, b, c, d] = value.to_le_bytes();
        if key < 0x80 {
            self.0.extend_from_slice(&[key as u8, a, b, c, d]);
        } else {
            self.0
                .extend_from_slice(&[key as u8 | 0x80, (key >> 7) as u8, a, b, c, d]);
        }
    }

    #[inline(always)]
    pub(super) fn bytes(&mut self, field: u8, value: &[u8]) {
        self.key_and_varint(field, DELIMITED, value.len() as u64);
        self.0.extend_from_slice(value);
    }

    /// [`bytes`](Self::bytes) for an id, in one write.
    #[inline(always)]
    pub(super) fn id<const N: usize>(&mut self, field: u8, id: [u8; N]) {
        let mut bytes = [0; 18];
        bytes[..2].copy_from_slice(&[field << 3 | DELIMITED, N as u8]);
        bytes[2..N + 2].copy_from_slice(&id);
        self.0.extend_from_slice(&bytes[..N + 2]);
    }

    /// The start of a message of `len` bytes, and of its first field, which is delimited or a varint.
    /// The caller writes the rest. `len` must be under 128, and `number` is the first byte of a varint.
    #[inline(always)]
    pub(super) fn short_message(&mut self, field: u8, len: usize, first: Field, number: usize) {
        let key = match first {
            Field::Delimited(field) => field << 3 | DELIMITED,
            Field::Varint(field) => field << 3 | VARINT,
        };
        self.0
            .extend_from_slice(&[field << 3 | DELIMITED, len as u8, key, number as u8]);
    }

    /// Leaves out empty text, which is what a reader assumes.
    #[inline(always)]
    pub(super) fn text(&mut self, field: u8, value: &str) {
        if !value.is_empty() {
            self.bytes(field, value.as_bytes());
        }
    }

    /// A nested message that is usually under 128 bytes.
    #[inline(always)]
    pub(super) fn message(&mut self, field: u8, body: impl FnOnce(&mut Self)) {
        self.message_with_room::<1>(field, body);
    }

    /// A nested message whose length usually takes `ROOM` bytes. The length comes first but is known
    /// last, so the body is written once and moved only when the guess was wrong.
    #[inline(always)]
    pub(super) fn message_with_room<const ROOM: usize>(
        &mut self,
        field: u8,
        body: impl FnOnce(&mut Self),
    ) {
        self.0
            .extend_from_slice(&[field << 3 | DELIMITED, 0, 0, 0][..=ROOM]);
        let start = self.0.len();
        body(self);
        let length = self.0.len() - start;
        if varint_len(length as u64) == ROOM {
            for (index, byte) in self.0[start - ROOM..start].iter_mut().enumerate() {
                *byte = (length >> (7 * index)) as u8 & 0x7f | u8::from(index + 1 < ROOM) << 7;
            }
        } else {
            self.resize_length(start - ROOM..start, length);
        }
    }

    #[inline(never)]
    fn resize_length(&mut self, room: std::ops::Range<usize>, length: usize) {
        let (needed, end) = (varint_len(length as u64), self.0.len());
        self.0.resize(end.max(room.start + needed + length), 0);
        self.0.copy_within(room.end..end, room.start + needed);
        self.0.truncate(room.start + needed + length);
        for (byte, value) in self.0[room.start..]
            .iter_mut()
            .zip(varint_bytes(length as u64))
        {
            *byte = value;
        }
    }
}

#[inline(always)]
fn varint_len(value: u64) -> usize {
    (value | 1).ilog2() as usize / 7 + 1
}

fn varint_bytes(value: u64) -> impl Iterator<Item = u8> {
    let len = varint_len(value);
    (0..len).map(move |index| (value >> (7 * index)) as u8 & 0x7f | u8::from(index + 1 < len) << 7)
}

fn push_varint(out: &mut Vec<u8>, value: u64) {
    out.extend(varint_bytes(value));
}
