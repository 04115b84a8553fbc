//! Reads tags, events and links back from a tape.

use std::borrow::Cow;
use std::fmt;

use super::{Cell, Form, LINK_RANDOM, LINK_REMOTE, LINK_SAMPLED};
use crate::record::data::{Event, Link};
use crate::{Sampling, SpanContext, SpanId, TraceId, Value};

/// Part of a tape, read from the front.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::record) struct TapeSlice<'a> {
    pub(in crate::record) cells: &'a [Cell],
    pub(in crate::record) text: &'a str,
}

pub(in crate::record) enum Note<'a> {
    Event(Event<'a>),
    Link(Link<'a>),
}

impl<'a> TapeSlice<'a> {
    #[inline]
    pub(in crate::record) fn size(&self) -> usize {
        size_of_val(self.cells) + self.text.len()
    }

    #[inline(always)]
    pub(in crate::record) fn take_text(&mut self, len: usize) -> &'a str {
        self.text.split_at_checked(len).map_or("", |(taken, rest)| {
            self.text = rest;
            taken
        })
    }

    #[inline]
    pub(in crate::record) fn take(&mut self, cells: usize, text_len: usize) -> Self {
        Self {
            cells: self.cells.split_off(..cells).unwrap_or_default(),
            text: self.take_text(text_len),
        }
    }

    #[inline(always)]
    fn next_cell(&mut self) -> Option<(Cell, &'a str)> {
        let cell = *self.cells.split_off_first()?;
        Some((cell, self.take_text(cell.key_len as usize)))
    }

    fn next_bits(&mut self) -> u64 {
        self.next_cell().map_or(0, |(cell, _)| cell.bits)
    }

    /// Calls `visit` in each arm, because merging the arms first sends the value through memory,
    /// which took two fifths of the time to encode a span.
    #[inline(always)]
    fn with_value<T>(&mut self, cell: Cell, visit: impl FnOnce(Value<'a>) -> T) -> T {
        match cell.form {
            Form::Str => visit(Value::Str(Cow::Borrowed(
                self.take_text(cell.bits as usize),
            ))),
            Form::Bool => visit(Value::Bool(cell.bits != 0)),
            Form::Int => visit(Value::Int(cell.bits.cast_signed())),
            Form::Float => visit(Value::Float(f64::from_bits(cell.bits))),
            _ => visit(self.array(cell)),
        }
    }

    #[inline(never)]
    fn array(&mut self, head: Cell) -> Value<'a> {
        let items = 0..head.bits;
        match head.form {
            Form::Bools => Value::Bools(items.map(|_| self.next_bits() != 0).collect()),
            Form::Ints => Value::Ints(items.map(|_| self.next_bits().cast_signed()).collect()),
            Form::Floats => {
                Value::Floats(items.map(|_| f64::from_bits(self.next_bits())).collect())
            }
            _ => {
                let next_text = |_| {
                    let len = self.next_bits() as usize;
                    Cow::Borrowed(self.take_text(len))
                };
                Value::Strs(items.map(next_text).collect())
            }
        }
    }

    /// The tags of an event or link, and how many were dropped.
    fn tag_list(&mut self) -> (Self, u32) {
        let cells = self.cells.iter().take_while(|cell| cell.form != Form::End);
        let (count, text_len) = cells.fold((0, 0), |(count, len), cell| {
            (count + 1, len + cell.text_len())
        });
        (self.take(count, text_len), self.next_bits() as u32)
    }

    #[inline]
    pub(in crate::record) fn next_note(&mut self) -> Option<Note<'a>> {
        let (cell, key) = self.next_cell()?;
        Some(self.note(cell, key))
    }

    fn note(&mut self, cell: Cell, key: &'a str) -> Note<'a> {
        if cell.form == Form::Event {
            let (tags, dropped_tags) = self.tag_list();
            return Note::Event(Event {
                name: key,
                time: cell.bits,
                tags,
                dropped_tags,
            });
        }
        let trace_id = u128::from(self.next_bits()) << 64 | u128::from(self.next_bits());
        let flags = self.next_bits();
        let sampling = if flags & LINK_SAMPLED == 0 {
            Sampling::NotSampled
        } else {
            Sampling::Sampled
        };
        let context = SpanContext::new(TraceId::from_u128(trace_id), SpanId::from_u64(cell.bits))
            .with_sampling(sampling)
            .with_random_trace_id(flags & LINK_RANDOM != 0)
            .with_remote(flags & LINK_REMOTE != 0)
            .with_trace_state(key);
        let (tags, dropped_tags) = self.tag_list();
        Note::Link(Link {
            context,
            tags,
            dropped_tags,
        })
    }
}

/// The keys and values of recorded tags, in the order they were first set. Keys are unique.
#[derive(Clone)]
pub struct Tags<'a>(TapeSlice<'a>);

impl<'a> Tags<'a> {
    #[inline]
    pub(in crate::record) fn new(tape: TapeSlice<'a>) -> Self {
        Self(tape)
    }

    /// The value of one key.
    pub fn get(mut self, key: &str) -> Option<Value<'a>> {
        self.find(|(held, _)| *held == key).map(|(_, value)| value)
    }
}

impl<'a> Iterator for Tags<'a> {
    type Item = (&'a str, Value<'a>);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let (cell, key) = self.0.next_cell()?;
        Some((key, self.0.with_value(cell, |value| value)))
    }

    #[inline(always)]
    fn fold<B, F: FnMut(B, Self::Item) -> B>(mut self, mut folded: B, mut fold: F) -> B {
        while let Some((cell, key)) = self.0.next_cell() {
            folded = self.0.with_value(
                cell,
                #[inline(always)]
                |value| fold(folded, (key, value)),
            );
        }
        folded
    }
}

impl fmt::Debug for Tags<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.clone()).finish()
    }
}
