//! Reading a struct: sharing keys out among its fields.

use std::collections::VecDeque;

use serde::de::value::StrDeserializer;
use serde::de::{DeserializeSeed, MapAccess, Visitor};

use super::candidate::{Candidate, children, culprit};
use super::lessons::Slot;
use super::place::Place;
use super::problem::Problem;
use crate::names::{Style, is_digits};

pub(super) fn read<'de, V: Visitor<'de>>(
    place: &Place<'_>,
    names: &'static [&'static str],
    visitor: V,
) -> Result<V::Value, Problem> {
    place.refuse_blanks()?;
    check_is_section(place, names)?;
    let mut fields = Fields::of(place, Slot::items_of::<V>(), names);
    visitor.visit_map(&mut fields).inspect_err(|problem| {
        // Serde does not say which names are aliases until two of them meet.
        if let (Problem::Repeated(main), Some(field)) = (problem, &fields.current) {
            place.reading.lessons.learn_main_name(field.slot, main);
        }
    })
}

fn check_is_section(place: &Place<'_>, names: &[&str]) -> Result<(), Problem> {
    let expected = || {
        format!(
            "expected a section with keys such as {}",
            names[..names.len().min(5)].join(", ")
        )
    };
    let has_keys = children(&place.candidates).any(|child| !child.is_variable());
    let is_item = place.key.rsplit('.').next().is_some_and(is_digits);
    for &candidate in &place.candidates {
        let stands_alone = candidate.is_value() && !has_keys;
        if candidate.is_list() || stands_alone && (is_item || !candidate.is_variable()) {
            return Err(place.refuse(candidate, "", expected()));
        }
        // A section's own value may have another reader, and a variable such as `SERVER` another purpose.
        if candidate.is_value() && !place.is_root() {
            place.warn(candidate, "", format_args!("value ignored; {}", expected()));
        }
    }
    Ok(())
}

/// The fields that are set.
pub(super) struct Fields<'a> {
    waiting: VecDeque<Place<'a>>,
    current: Option<Place<'a>>,
}

impl<'a> Fields<'a> {
    pub(super) fn of(place: &Place<'a>, owner: Slot, names: &'static [&'static str]) -> Self {
        let lessons = &place.reading.lessons;
        let others = place.beside.iter().map(|key| Style::Key.first_cut(key).0);
        let known: Vec<&str> = names.iter().copied().chain(others).collect();
        let shared = place.is_root() && place.reading.request.shared;

        let mut given: Vec<(Slot, Vec<Candidate<'a>>)> = Vec::new();
        for child in children(&place.candidates) {
            // The longest match, so that `SAMPLER_TYPE` is not taken for a key beneath `sampler`.
            let matches = known
                .iter()
                .enumerate()
                .filter_map(|(at, name)| Some((at, child.style().strip(child.rest, name)?)));
            let Some((at, rest)) = matches.min_by_key(|(_, rest)| rest.len()) else {
                if !shared {
                    place.warn_unknown(child, &known);
                }
                continue;
            };
            let Some(&name) = names.get(at) else { continue };
            let slot = owner.field(lessons.main_name(owner.field(name)).unwrap_or(name));
            if child.is_variable() && !lessons.admits(slot, &child.at(rest)) {
                if !shared {
                    place.warn_unknown(child, &known);
                }
            } else if let Some((_, candidates)) = given.iter_mut().find(|(other, _)| *other == slot)
            {
                candidates.push(child.at(rest));
            } else {
                given.push((slot, vec![child.at(rest)]));
            }
        }
        // A main name that has clashed goes first, so that the next clash points at its alias.
        given.sort_by_key(|(slot, _)| lessons.main_name(*slot).is_none());

        let fields = given.into_iter().map(|(slot, candidates)| {
            let mut field = place.child(slot.field, slot, candidates);
            let beneath = place
                .beside
                .iter()
                .filter_map(|key| Style::Key.strip(key, slot.field));
            field.beside = beneath.filter(|key| !key.is_empty()).collect();
            field
        });
        Self {
            waiting: fields.filter(Place::is_set).collect(),
            current: None,
        }
    }

    /// Keeps the one field that the best source sets, for a choice among variants.
    pub(super) fn keep_best(&mut self) {
        let mut choices: Vec<_> = self
            .waiting
            .drain(..)
            .filter_map(|field| Some((culprit(&field.candidates)?, field)))
            .collect();
        choices.sort_by_key(|(candidate, _)| candidate.rank());
        if let Some((winner, field)) = choices.pop() {
            choices
                .iter()
                .for_each(|(loser, other)| other.warn_repeated(*loser, winner));
            self.waiting.push_back(field);
        }
    }
}

impl<'de> MapAccess<'de> for Fields<'_> {
    type Error = Problem;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Problem> {
        self.current = self.waiting.pop_front();
        self.current
            .as_ref()
            .map(|field| seed.deserialize(StrDeserializer::new(field.slot.field)))
            .transpose()
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Problem> {
        self.current
            .take()
            .ok_or_else(|| Problem::expected("a key before its value"))?
            .read(seed)
    }
}
