//! Tags, events and links as a run of fixed-size cells over one string.
//!
//! Cells hold lengths, never offsets, so tapes are joined and entries removed by plain copying.

mod read;

use std::ops::Range;

pub use read::Tags;
pub(super) use read::{Note, TapeSlice};

use super::Tally;
use super::limits::{MAX_NAME_LENGTH, truncate};
use crate::{SpanContext, Value};

const MAX_ARRAY_ITEMS: usize = 65_536;

/// What a cell is, and so what its `bits` hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Form {
    /// The length of the text that follows the key.
    Str,
    Bool,
    Int,
    Float,
    /// The number of items that follow, for each of the four arrays.
    Strs,
    Bools,
    Ints,
    Floats,
    /// The length of an item's text.
    StrItem,
    /// An item of an array, or a field of a link.
    Item,
    /// The time. The key is the name. Tags follow, then `End`.
    Event,
    /// The span id. The key is the trace state. Three fields and the tags follow, then `End`.
    Link,
    /// How many of an event's or link's tags were dropped.
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Cell {
    bits: u64,
    key_len: u32,
    form: Form,
}

impl Cell {
    #[inline]
    fn text_len(&self) -> usize {
        let value_len = if matches!(self.form, Form::Str | Form::StrItem) {
            self.bits
        } else {
            0
        };
        self.key_len as usize + value_len as usize
    }

    fn is_item(&self) -> bool {
        matches!(self.form, Form::StrItem | Form::Item)
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Tape {
    pub(super) cells: Vec<Cell>,
    pub(super) text: String,
}

/// The tags at the end of a tape, among which keys are unique.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct TagList {
    first_cell: usize,
    first_byte: usize,
    /// One bit for each key held, so that most new keys need no search.
    key_filter: u64,
    tally: Tally,
}

impl TagList {
    pub(super) fn dropped(&self) -> u32 {
        self.tally.dropped
    }
}

const LINK_SAMPLED: u64 = 1;
const LINK_RANDOM: u64 = 2;
const LINK_REMOTE: u64 = 4;

impl Tape {
    #[inline]
    pub(super) fn clear(&mut self) {
        self.cells.clear();
        self.text.clear();
    }

    #[inline]
    pub(super) fn capacity(&self) -> usize {
        self.cells.capacity() * size_of::<Cell>() + self.text.capacity()
    }

    #[inline]
    pub(super) fn as_slice(&self) -> TapeSlice<'_> {
        TapeSlice {
            cells: &self.cells,
            text: &self.text,
        }
    }

    #[inline(always)]
    fn push(&mut self, form: Form, key: &str, bits: u64) {
        self.text.push_str(key);
        self.cells.push(Cell {
            bits,
            key_len: key.len() as u32,
            form,
        });
    }

    #[inline(always)]
    fn push_text(&mut self, form: Form, key: &str, text: &str) {
        self.push(form, key, text.len() as u64);
        self.text.push_str(text);
    }

    /// Always inlined: at most call sites the key and the value's type are constants, and all but
    /// two short copies folds away.
    #[inline(always)]
    pub(super) fn set_tag(
        &mut self,
        list: &mut TagList,
        key: &str,
        value: &Value<'_>,
        (max_tags, max_length): (u32, u32),
        cuts: &mut u32,
    ) {
        let key = truncate(key, MAX_NAME_LENGTH, cuts);
        // No two of an HTTP span's usual keys get the same bit.
        let ends = [key.bytes().next(), key.bytes().next_back()];
        let [first, last] = ends.map(|byte| usize::from(byte.unwrap_or(0)));
        let key_bit = 1 << ((key.len() * 7 + first + last) % 64);
        if list.key_filter & key_bit != 0 && self.replace_tag(list, key, value, max_length, cuts) {
            return;
        }
        if list.tally.admit(max_tags) {
            list.key_filter |= key_bit;
            self.push_tag(key, value, max_length, cuts);
        }
    }

    #[inline(always)]
    fn push_tag(&mut self, key: &str, value: &Value<'_>, max_length: u32, cuts: &mut u32) {
        match value {
            // Its own arm, so that a constant text keeps a constant length.
            Value::Str(text) if text.len() <= max_length as usize => {
                self.push_text(Form::Str, key, text)
            }
            Value::Str(text) => self.push_cut_text(key, text, max_length, cuts),
            Value::Bool(value) => self.push(Form::Bool, key, u64::from(*value)),
            Value::Int(value) => self.push(Form::Int, key, value.cast_unsigned()),
            Value::Float(value) => self.push(Form::Float, key, value.to_bits()),
            Value::Strs(texts) => {
                self.push_array(Form::Strs, key, texts, cuts, |tape, text, cuts| {
                    tape.push_text(Form::StrItem, "", truncate(text, max_length, cuts));
                })
            }
            Value::Bools(items) => self.push_numbers(Form::Bools, key, items, cuts, u64::from),
            Value::Ints(items) => {
                self.push_numbers(Form::Ints, key, items, cuts, i64::cast_unsigned)
            }
            Value::Floats(items) => self.push_numbers(Form::Floats, key, items, cuts, f64::to_bits),
        }
    }

    #[cold]
    fn push_cut_text(&mut self, key: &str, text: &str, max_length: u32, cuts: &mut u32) {
        self.push_text(Form::Str, key, truncate(text, max_length, cuts));
    }

    fn push_numbers<T: Copy>(
        &mut self,
        form: Form,
        key: &str,
        items: &[T],
        cuts: &mut u32,
        bits: fn(T) -> u64,
    ) {
        self.push_array(form, key, items, cuts, |tape, item, _| {
            tape.push(Form::Item, "", bits(*item))
        });
    }

    #[inline(never)]
    fn push_array<T>(
        &mut self,
        form: Form,
        key: &str,
        items: &[T],
        cuts: &mut u32,
        push_item: impl Fn(&mut Self, &T, &mut u32),
    ) {
        let kept = items.len().min(MAX_ARRAY_ITEMS);
        *cuts = cuts.saturating_add(u32::from(kept < items.len()));
        self.push(form, key, kept as u64);
        for item in &items[..kept] {
            push_item(self, item, cuts);
        }
    }

    /// Gives a key a new value in its old place. Returns whether the key was there.
    #[inline(never)]
    fn replace_tag(
        &mut self,
        list: &TagList,
        key: &str,
        value: &Value<'_>,
        max_length: u32,
        cuts: &mut u32,
    ) -> bool {
        let Some((old_cells, old_text)) = self.find_tag(list, key) else {
            return false;
        };
        let (cells_end, text_end) = (self.cells.len(), self.text.len());
        // The new tag and a copy of the later ones go at the end, and the old run is cut out.
        self.push_tag(key, value, max_length, cuts);
        self.cells.extend_from_within(old_cells.end..cells_end);
        self.text.extend_from_within(old_text.end..text_end);
        self.cells.drain(old_cells.start..cells_end);
        self.text.drain(old_text.start..text_end);
        true
    }

    /// The cells and the text of a tag.
    fn find_tag(&self, list: &TagList, key: &str) -> Option<(Range<usize>, Range<usize>)> {
        let mut offset = list.first_byte;
        for (index, cell) in self.cells.iter().enumerate().skip(list.first_cell) {
            let same_length = cell.key_len as usize == key.len();
            if same_length && !cell.is_item() && self.text[offset..].starts_with(key) {
                let items = self.cells[index + 1..]
                    .iter()
                    .take_while(|cell| cell.is_item())
                    .count();
                let cells = index..index + 1 + items;
                let text_len: usize = self.cells[cells.clone()].iter().map(Cell::text_len).sum();
                return Some((cells, offset..offset + text_len));
            }
            offset += cell.text_len();
        }
        None
    }

    pub(super) fn push_event(&mut self, name: &str, time: u64) {
        self.push(Form::Event, name, time);
    }

    pub(super) fn push_link(&mut self, target: &SpanContext) {
        let trace_id = target.trace_id().to_u128();
        let flags = (u64::from(target.is_sampled()) * LINK_SAMPLED)
            | (u64::from(target.has_random_trace_id()) * LINK_RANDOM)
            | (u64::from(target.is_remote()) * LINK_REMOTE);
        // A list cut short would be malformed, and no valid one is this long.
        let trace_state =
            Some(target.trace_state()).filter(|list| list.len() <= usize::from(u16::MAX));
        self.push(
            Form::Link,
            trace_state.unwrap_or(""),
            target.span_id().to_u64(),
        );
        for field in [(trace_id >> 64) as u64, trace_id as u64, flags] {
            self.push(Form::Item, "", field);
        }
    }

    pub(super) fn start_list(&self) -> TagList {
        TagList {
            first_cell: self.cells.len(),
            first_byte: self.text.len(),
            ..TagList::default()
        }
    }

    pub(super) fn end_list(&mut self, list: &TagList) {
        self.push(Form::End, "", list.dropped().into());
    }
}
